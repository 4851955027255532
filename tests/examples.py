"""The examples in the manual's pages."""

import re
import shlex

NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"


def blocks(page):
    """Those marked `console` or `untested` are slow, or need a shell or a cluster."""
    found = re.findall(r"(?ms)^```([^\n]*)\n(.*?)^```", page.read_text(encoding="utf-8"))
    tested = ("sh", "python", "text output")
    return [(kind, body) for kind, body in found if kind in tested or "title=" in kind]


def commands(body):
    return [shlex.split(line, comments=True) for line in body.splitlines()]


def is_printed(quoted, printed):
    """Whether the output has these words, with anything in place of "...". Other processors draw
    slightly different plans, so a figure may be off by 3%, and one in per cent by a fifth."""
    words = [
        ".*?" if word == "..." else f"({NUMBER})".join(map(re.escape, re.split(NUMBER, word)))
        for word in quoted.split()
    ]
    if not (match := re.search(r"\s*".join(words), printed, re.DOTALL)):
        return False
    wanted = re.findall(f"({NUMBER})(%?)", quoted)
    return all(
        abs(_value(found) - _value(figure)) <= (0.2 if per_cent else 0.03) * _value(figure)
        for found, (figure, per_cent) in zip(match.groups(), wanted, strict=True)
    )


def _value(text):
    return float(text.replace(",", ""))
