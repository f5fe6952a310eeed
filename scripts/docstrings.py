"""NumPy-style docstrings: their sections, and how they read as Markdown."""

import inspect
import re
import textwrap

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.M)
_ITEM = re.compile(r"^(\S.*)\n?((?:[ ].*\n?|\n)*)", re.M)
_LISTS = ("Parameters", "Returns", "Yields", "Raises")


def sections(docstring: str | None) -> dict[str, str]:
    """The text under each heading. What comes before the first has the empty name."""
    parts = ["", *_HEADING.split(inspect.cleandoc(docstring or ""))]
    return {title: text.strip("\n") for title, text in zip(parts[::2], parts[1::2], strict=True)}


def items(section: str) -> list[tuple[str, str]]:
    """The names or types that a section lists, each with its indented description."""
    return [(term, " ".join(text.split())) for term, text in _ITEM.findall(section)]


def markdown(title: str, text: str) -> str:
    """One section."""
    if title in _LISTS:
        text = "\n".join(f"- `{term}`: {meaning}" for term, meaning in items(text))
    else:
        text = "\n\n".join(map(_paragraph, text.split("\n\n")))
    return f"**{title}**\n\n{text}" if title else text


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return "```pycon\n" + re.sub(r" *# doctest:.*", "", text) + "\n```"
    if text.startswith("    "):  # a formula
        return f"```text\n{textwrap.dedent(text)}\n```"
    return text
