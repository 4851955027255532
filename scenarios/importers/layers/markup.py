"""XML, without regard to namespaces: exports often use a prefix that they do not declare."""

from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from scenarios.errors import ScenarioError


def parse_xml(text: str, origin: str) -> Element:
    if "<!ENTITY" in text:
        raise ScenarioError(
            f"{origin}: declares XML entities, which a layer has no use for. Export it again."
        )
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise ScenarioError(f"{origin}: not valid XML: {error}. Export the layer again.") from None
    return builder.close()


@cache
def bare(tag: str) -> str:
    return tag.rpartition(":")[2]


def within(element: Element, tag: str) -> Iterator[Element]:
    return (each for each in element.iter() if bare(each.tag) == tag)


def text_in(element: Element, tag: str) -> str:
    return next(((each.text or "").strip() for each in within(element, tag)), "")
