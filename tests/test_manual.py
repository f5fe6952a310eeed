"""The manual says what the code does, and the public surface stays as promised."""

import re
import textwrap
from pathlib import Path

import pytest

import reference
import surface

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/*.md")])


def test_nothing_that_was_promised_is_broken():
    assert surface.breaks(surface.pinned(), surface.current()) == []


def test_all_that_is_public_is_pinned():
    assert surface.pinned() == surface.current(), "If that is meant to be public, run `make docs`."


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        (["0:runs", "out", "seed=", "more="], []),
        (["0:runs", "out=", "seed="], []),
        (["0:runs", "out"], ["f() has lost seed="]),
        (["0:runs", "out", "seed=", "more"], ["f() now needs more"]),
        (["0:first=", "1:runs=", "out", "seed="], ["f() has lost 0:runs"]),
    ],
)
def test_what_counts_as_a_break(after, expected):
    assert surface.breaks({"f()": ["0:runs", "out", "seed="]}, {"f()": after}) == expected


def test_the_reference_pages_are_current():
    for path, text in reference.pages().items():
        assert path.read_text("utf-8") == text, "Run `make docs`."


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_tutorial_quotes_the_example():
    source = (ROOT / "examples/openswath/src/openswath_scores/scoring.py").read_text("utf-8")
    quotes = re.findall(r"```py\n(.*?)```", (ROOT / "docs/plugins.md").read_text("utf-8"), re.S)
    assert len(quotes) == 3
    for quote in quotes:
        assert any(textwrap.indent(quote, " " * depth) in source for depth in (0, 4, 8))
