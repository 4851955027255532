"""From bytes to text."""

import codecs
import re
import unicodedata
from itertools import islice
from typing import NamedTuple

from scenarios.errors import ScenarioError
from scenarios.files import StrPath, read_bytes
from scenarios.reading.formats import CAPTURE, binary_format

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS_PAGES = (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)
CODE_PAGES = [*(f"cp{page}" for page in WINDOWS_PAGES), "gb18030"]
# Three accented letters in a row, or a symbol inside a word, are not Western European text.
NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[ÐðÞþÝý]|[A-Za-zÀ-ÿ][¡-¬®-¯±-³µ-¹¼-¿×÷]|[¡-¬®-¯±-³µ-¹¼-¾×÷][A-Za-zÀ-ÿ]|[ƒ†‡ˆ‰˜™]"
)
SAMPLE_BYTES = 1_000_000
FOREIGN_WORD = re.compile(rb"[\x80-\xff][^\s,;\"<]*")


class Text(NamedTuple):
    content: str  # with Unix line ends
    encoding: str
    guessed: bool  # the file is in a code page, and does not say which

    def warnings(self, origin: str) -> list[str]:
        guess = f"{origin} does not say its encoding, and was read as {self.encoding}."
        return [f"{guess} If the names look wrong, pass --encoding."] if self.guessed else []


def read_text(path: StrPath, what: str, limit_bytes: int, encoding: str | None = None) -> Text:
    return decode(read_bytes(path, what, limit_bytes), path, encoding)


def decode(
    data: bytes, origin: object, encoding: str | None = None, code_page: str | None = None
) -> Text:
    """`encoding` is obeyed; `code_page` is for text that is not Unicode, in place of a guess."""
    if kind := binary_format(data):
        export = "In Wireshark, export the packet dissections" if kind == CAPTURE else "Save it"
        raise ScenarioError(f"{origin}: {kind}, not a text file. {export} as CSV or plain text.")
    name = encoding or _marked_encoding(data)
    is_legacy = not (name or (_decodes(data, "utf-8") if code_page else _is_mostly_utf8(data)))
    name = name or ((code_page or _code_page(data)) if is_legacy else "utf-8")
    try:
        content = data.decode(name)
    except LookupError:
        problem = f"encoding = {name!r}: unknown. Use a name such as utf-8 or cp1252."
        raise ScenarioError(problem) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ScenarioError(
            f"{origin}, line {line}: byte 0x{data[error.start]:02X} is not {name} text. "
            "Check that line, and save it as UTF-8."
        ) from None
    content = content.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in content:
        raise ScenarioError(f"{origin}: not a text file. Save it as plain text, in UTF-8.")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, name, is_legacy and not code_page)


def tidy(name: str) -> str:
    """A name on one line, composed, and with single spaces."""
    visible = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ud800-\udfff]", "", name)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """A stray byte in UTF-8 is damage to report, not a sign of another encoding."""
    if _decodes(data, "utf-8"):
        return True
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    if len(data) > SAMPLE_BYTES:  # of a large file, only the words in question
        data = b" ".join(word[0] for word in islice(FOREIGN_WORD.finditer(data), 10_000))
    # Statistics need more text than a list of sites has, so the commonest page gets a first look.
    if _decodes(data, "cp1252") and not NOT_WESTERN.search(data.decode("cp1252")):
        return "cp1252"
    from charset_normalizer import from_bytes

    foreign = b" ".join(word for word in re.split(rb"[\s,;\"]+", data) if not word.isascii())
    possible = [page for page in CODE_PAGES if _decodes(data, page)]
    match = from_bytes(foreign[:100_000], cp_isolation=possible or None).best()
    return match.encoding if match else "cp1252"
