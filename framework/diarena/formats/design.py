"""Design tables: SDRF-Proteomics, or the columns Run and any of Condition, Sample and Fraction."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import pandas as pd

from diarena.errors import InputError, suggestion
from diarena.formats.runs.names import run_name
from diarena.formats.table_layout import header_key
from diarena.formats.tables import Column, read_table, table_headers

_PLAIN = {
    "Run": ("Run", "File.Name", "File", "Raw.File", "Sample"),
    "Condition": ("Condition", "Group"),
    "Sample": ("Sample", "BioReplicate"),
    "Fraction": ("Fraction",),
}
_SDRF = {
    "Run": ("comment[data file]",),
    "Sample": ("source name",),
    "Fraction": ("comment[fraction identifier]",),
    "Injection": ("comment[technical replicate]",),
}
_FACTOR = "factorvalue"
_UNKNOWN = ("not available", "not applicable", "na", "n/a", "#n/a", "nan")


def read_design(path: Path, runs: Sequence[str], wanted: Sequence[str] = ()) -> pd.DataFrame:
    """A row of texts for each of `runs`, in their order; rows for other runs are ignored.

    The columns are those of Condition, Sample, Fraction and Injection that the table has. If some
    are `wanted`, it must have these, and the others are left out.
    """
    table = _columns(path)
    if missing := [name for name in wanted if name not in table]:
        raise InputError(f"{path}: there is no column for {missing[0]}. Add or rename it.")
    if len(table.columns) == 1:
        raise InputError(
            f"{path}: there is no column Condition, Sample or Fraction. Add or rename one."
        )
    table = table[["Run", *wanted]] if wanted else table
    named = table["Run"] != ""
    if "Condition" in table:
        named &= table["Condition"] != ""
    table = table[named]
    table = table.assign(Run=_matched(list(table["Run"]), runs)).drop_duplicates()
    _check_rows(path, table, runs)
    return table[table["Run"].isin(runs)].set_index("Run").loc[list(runs)]


def _columns(path: Path) -> pd.DataFrame:
    known = [word for form in (_PLAIN, _SDRF) for words in form.values() for word in words]
    headers = {header_key(header): header for header in table_headers(path, known)}
    is_sdrf = any(header_key(_SDRF[name][0]) in headers for name in ("Run", "Sample"))
    is_sdrf &= not any(header_key(word) in headers for word in _PLAIN["Run"][:-1])
    form = dict(_SDRF if is_sdrf else _PLAIN)
    if not is_sdrf and not any(header_key(word) in headers for word in form["Run"][:-1]):
        del form["Sample"]  # that column then names the runs
    factors = [header for key, header in headers.items() if is_sdrf and key.startswith(_FACTOR)]
    form |= {header: (header,) for header in factors}
    table = read_table(path, {name: Column(form[name], required=name == "Run") for name in form})
    table = table.assign(**{name: table[name].str.strip() for name in table})
    if factors:
        levels = table[factors].itertuples(index=False)
        conditions = ["_".join(filter(None, own)) for own in levels]
        table = table.drop(columns=factors).assign(Condition=conditions)
    for name in {"Sample", "Fraction", "Injection"} & set(table):
        table[name] = table[name].mask(table[name].str.casefold().isin(_UNKNOWN), "")
    for name in set(table) - {"Run"}:
        cells = [*map(_numbered if name in ("Fraction", "Injection") else str, table[name])]
        first = {_plain(cell): cell for cell in reversed(cells)}
        table[name] = pd.array([first[_plain(cell)] for cell in cells], dtype="str")
    return table


def _plain(text: str) -> str:
    """Texts that look the same, but for spaces or the encoding of an accent, are the same."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _numbered(text: str) -> str:
    """1, 01 and 1.0 are one number."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    return str(int(number)) if number.is_integer() else text


def _matched(cells: list[str], runs: Sequence[str]) -> list[str]:
    """The run that each cell names, be it by a path or by a file of another format."""

    def stem(name: str) -> str:
        return run_name(Path(PureWindowsPath(name).name.removesuffix(".zip")))

    # The slash in a run such as "WT +/+" makes no path.
    keys = pd.Index([_plain(run if "/" in run else stem(run)) for run in runs])
    known = pd.Series(runs, keys)[~keys.duplicated(keep=False)].to_dict()
    known |= {run: run for run in runs}
    return [
        known.get(cell) or known.get(stem(cell)) or known.get(_plain(stem(cell)), cell)
        for cell in cells
    ]


def _check_rows(path: Path, table: pd.DataFrame, runs: Sequence[str]) -> None:
    used = table["Run"].isin(runs)
    for run, rows in table[used & table["Run"].duplicated(keep=False)].groupby("Run"):
        name = next(name for name in rows if rows[name].nunique() > 1)
        one, other, *_ = rows[name].unique()
        raise InputError(
            f"{path}: run '{run}' has two {str(name).lower()}s, '{one}' and '{other}'. "
            "Keep one row for it."
        )
    listed = set(table["Run"])
    if missing := [run for run in runs if run not in listed]:
        unused = list(table["Run"][~used])[:10]
        hint = f" These rows match no run. {suggestion(missing[0], unused)}" if unused else ""
        lacks = "has no condition" if "Condition" in table else "is not listed"
        raise InputError(f"{path}: run '{missing[0]}' {lacks}. Add a row for it.{hint}")
