"""Angles as people write them: 43.61, 43,61 N, 43°36'46.9"N, N 43 36.78, 3:55:51 W, 433647N."""

import re

from scenarios.reading.numbers import PLAIN, normalise

NUMBER = r"(\d+(?:\.\d*)?)"
SEXAGESIMAL = re.compile(
    rf"([+-]?)\s*{NUMBER}(?:\s*(?:°|deg|d|:|\s)\s*(?:{NUMBER}(?:\s*(?:'|min|m|:|\s)\s*(?:{NUMBER}\s*(?:\"|''|sec|s)?)?)?)?)?"
)
# As in aviation: 463022N and 0091229E, or 4630.37N.
PACKED = re.compile(r"(\d{2,3})(?:(\d\d)(\d\d(?:\.\d*)?)|(\d\d(?:\.\d*)?))")
MARKS = str.maketrans("º˚’‘′´”“″,", "°°''''\"\"\".")


def parse_degrees(cell: str, hemispheres: str) -> float:
    """`hemispheres` is "NS" or "EW". Raises ValueError with what is wrong."""
    text = normalise(cell.translate(MARKS))
    near, far = hemispheres[0], hemispheres[1]
    letter = ""
    if text[:1].isalpha():
        letter, text = text[0].upper(), text[1:].strip()
    # A small s after minutes marked with m is seconds, not south.
    elif text[-1:].isalpha() and not re.search(r"m(in)?\s*[\d.]+\s*s(ec)?$|deg$", text):
        letter, text = text[-1].upper(), text[:-1].strip()
    if letter and letter not in hemispheres:
        raise ValueError(f"is not marked {near} or {far}. Check that this is the right column.")
    if letter and text.startswith("-"):
        raise ValueError("has both a minus sign and a hemisphere. Keep one of them.")
    if letter and (packed := PACKED.fullmatch(text)):
        text = " ".join(filter(None, packed.groups()))
    return _magnitude(text) * (-1 if letter == far else 1)


def _magnitude(text: str) -> float:
    if PLAIN.fullmatch(text):
        return float(text)
    match = SEXAGESIMAL.fullmatch(text)
    parts = [float(part) for part in match.groups()[1:] if part] if match else []
    if not match or any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("is not an angle. Write it like 43.613 or 43°36'47\"N.")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if match[1] == "-" else size
