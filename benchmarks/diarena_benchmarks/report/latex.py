"""A table of the page as LaTeX, for the package booktabs."""

import re

import pandas as pd

_SPELT = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: f"${letter}$" for letter in "<>|"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # a row's end would take them as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "ε": r"$\varepsilon$",
    "²": r"$^2$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
}
_INTERVAL = re.compile(r"[-+\d,.%]+ to [-+\d,.%]+")


def as_latex(table: pd.DataFrame, caption: str) -> str:
    """A tabular to \\input. Of the small print it keeps the intervals, each below its value."""
    lines = [
        f"% {' '.join(caption.split())}",
        r"% Needs \usepackage{booktabs}. In brackets are 95% intervals.",
        rf"\begin{{tabular}}{{l{'r' * len(table.columns)}}}",
        r"\toprule",
        _row(["Method", *map(_heading, table.columns)]),
        r"\midrule",
    ]
    for method, cells in table.iterrows():
        values, _, details = zip(*(cell.partition("\n") for cell in cells), strict=True)
        lines.append(_row([_escaped(str(method)), *map(_number, values)]))
        if any(intervals := [*map(_INTERVAL.match, details)]):
            small = [rf"{{\scriptsize ({_number(m[0])})}}" if m else "" for m in intervals]
            lines.append(_row(["", *small]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(title: str) -> str:
    """On two lines if it is long, so that the table fits a page."""
    words = title.split()
    if len(title) < 10 or len(words) < 2:
        return _escaped(title)
    halves = (" ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :]))
    return r"\shortstack[r]{" + r"\\".join(map(_escaped, halves)) + "}"


def _number(text: str) -> str:
    return _escaped(text).replace("-", "$-$")


def _escaped(text: str) -> str:
    return "".join(_SPELT.get(letter, letter) for letter in " ".join(text.split()))
