"""What the cells of a table mean: numbers as each country writes them, flags and text."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "NA", "N/A", "#N/A", "#NV", "NaN", "null", "None", "-", "Unknown")
TRUE = ("1", "true", "yes", "t", "y", "1.0", "1,0", "wahr", "vrai", "decoy")
FALSE = ("0", "false", "no", "f", "n", "0.0", "0,0", "falsch", "faux", "target")

_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_FORMULA = r"'*[=+\-@\t\r]"


class BadCellError(Exception):
    def __init__(self, cells: pa.Array, is_bad: pa.Array, fault: str) -> None:
        self.row = pc.index(is_bad, True).as_py()
        super().__init__(f"'{cells[self.row].as_py()[:60]}' {fault}")


def as_text(cells: pa.Array) -> pa.Array:
    """Trimmed, and without the apostrophe that `harmless` adds."""
    cells = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.replace_substring_regex(cells, f"^'({_FORMULA})", r"\1")
    return cells


def harmless(cells: pa.Array) -> pa.Array:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = pc.match_substring_regex(cells, f"^ *{_FORMULA}")
    if not pc.any(risky).as_py():
        return cells
    risky = pc.and_not(risky, pc.match_substring_regex(cells, r"^[+-]\d*\.?\d*$"))
    return pc.if_else(risky, pc.replace_substring_regex(cells, "^ *(.)", r"'\1"), cells)


def as_flags(cells: pa.Array) -> pa.Array:
    encoded = cells.dictionary_encode()
    words = _words(encoded.dictionary)
    true = pc.is_in(words, pa.array(TRUE))
    bad = pc.and_not(pc.is_valid(words), pc.or_(true, pc.is_in(words, pa.array(FALSE))))
    if pc.any(bad).as_py():
        fault = "is neither yes nor no. Write 1 or 0, true or false"
        raise BadCellError(cells, bad.take(encoded.indices), fault)
    return pc.if_else(pc.is_valid(words), true, None).take(encoded.indices)


def decimal_mark(columns: Iterable[pa.Array], separator: str) -> str | None:
    """The mark that these cells prove; None if each comma could also group thousands."""
    votes, commas = {".": 0, ",": 0}, False
    for cells in map(_words, columns):
        commas |= bool(pc.any(pc.match_substring(cells, ",")).as_py())
        may_group = pc.match_substring_regex(cells, r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")
        for mark, other in (".,", ",."):
            last = pc.match_substring_regex(cells, rf"^[+-]?[\d{other} ']*[{mark}]\d+(e.*)?$")
            votes[mark] += pc.sum(pc.and_not(last, may_group)).as_py() or 0
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    return "." if not commas else "," if separator == ";" else None


def as_numbers(cells: pa.Array, mark: str | None) -> pa.Array:
    words = _words(cells)
    if mark is None and pc.any(commas := pc.match_substring(words, ",")).as_py():
        fault = "may have a decimal comma or group thousands. Save the table with decimal points"
        raise BadCellError(cells, commas, fault)
    mark, other = (",", ".") if mark == "," else (".", ",")
    groups = rf"[{other} '\x{{a0}}\x{{202f}}\x{{2019}}]"
    pattern = rf"^[+-]?[1-9]\d{{0,2}}({groups}\d{{3}})+([{mark}]\d*)?$"
    grouped = pc.match_substring_regex(words, pattern)
    words = pc.if_else(grouped, pc.replace_substring_regex(words, groups, ""), words)
    mixed = pc.match_substring(words, other)
    words = pc.replace_substring(words, mark, ".")
    bad = pc.or_(mixed, pc.invert(pc.match_substring_regex(words, _NUMBER)))
    if pc.any(bad).as_py():
        fault = f"is not a number with the table's decimal mark '{mark}'. Correct or empty the cell"
        raise BadCellError(cells, bad, fault)
    return words.cast(pa.float64())


def _words(cells: pa.Array) -> pa.Array:
    """In lower case, and null where the value is missing."""
    words = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    words = pc.replace_substring(words, "\N{MINUS SIGN}", "-")
    return pc.if_else(pc.is_in(words, pa.array([word.lower() for word in MISSING])), None, words)
