"""`python -m docs.make_api` writes the reference in api.md again, from the docstrings."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import optimizer
import scenarios
import sim

PAGE = Path(__file__).with_name("api.md")
MARK = "<!-- The rest is written from the docstrings by `make docs`. -->\n"
ONLY: dict[type, tuple[str, ...]] = {
    scenarios.Scenario: ("to_dict",)
}  # its other members serve the other packages


def entries() -> Iterator[tuple[str, Any]]:
    """Each public name: a package's functions, and then its classes."""
    for package in (scenarios, optimizer, sim):
        named = {name: getattr(package, name) for name in package.__all__}
        for name in sorted(named, key=lambda name: inspect.isclass(named[name])):
            yield f"{package.__name__}.{name}", named[name]


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties that this project defines."""
    ours = [
        base
        for base in cls.__mro__[::-1]
        if base.__module__.startswith(("sim", "optimizer", "scenarios"))
    ]
    for name, member in (item for base in ours for item in vars(base).items()):
        is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
        if is_code and not name.startswith("_") and name in ONLY.get(cls, (name,)):
            yield name, member


def _call(name: str, function: Any) -> str:
    """Without annotations, which name many private types."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    return name + str(inspect.Signature(parameters))


def _section(name: str, item: Any) -> Iterator[str]:
    yield f"### {name}"
    if not inspect.isclass(item):
        yield f"`{_call(name.partition('.')[2], item)}`"
    yield inspect.getdoc(item) or ""
    for key, member in members(item) if inspect.isclass(item) else ():
        yield f"**`{_call(key, member) if callable(member) else key}`**: {inspect.getdoc(member)}"


def page() -> str:
    blocks, package = [], ""
    for name, item in entries():
        if not name.startswith(f"{package}."):
            blocks.append(f"## {(package := name.partition('.')[0])}")
        blocks += _section(name, item)
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return f"{introduction}{MARK}\n" + "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
