"""From words to flags. As in DIA-NN, a value runs up to the next flag, so it may hold spaces."""

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from diarena.api import InputError, read_text
from diarena_diann.command_line.flags import FLAGS

_WORD = re.compile(r'(?:"[^"]*"|[^\s"])+')
# DIA-NN's GUI passes these with "" when their field is blank.
_MAY_BE_EMPTY = ("--lib", "--out", "--out-lib", "--out-gene", "--temp", "--learn-lib", "--cut")


@dataclass(frozen=True)
class Given:
    name: str
    value: str
    place: str = ""  # in a --cfg file

    def __str__(self) -> str:
        return f"{self.place}{self.name} {self.value}".rstrip()


def parse(words: Sequence[str], places: Sequence[str] = ()) -> list[Given]:
    """Refuses unknown flags, those that we cannot honour, and values of the wrong kind."""
    groups: list[tuple[str, list[str], str]] = []
    placed = zip(words, places or [""] * len(words), strict=True)
    for word, place in ((part, at) for whole, at in placed for part in _split(whole)):
        if word.startswith("--"):
            name, equals, value = word.partition("=")
            groups.append((name, [value] if equals else [], place))
        elif groups:
            groups[-1][1].append(word)
        else:
            raise InputError(
                f"{place}'{word}' follows no flag. Flags have two dashes, as in --f RUN."
            )
    return [_checked(Given(name, " ".join(values), place)) for name, values, place in groups]


def _split(word: str) -> list[str]:
    """FragPipe passes a user's flags and their values as one word."""
    return _words_in(word) if re.match(r"\s*--[\w-]+\s", word) else [word]


def _words_in(line: str) -> list[str]:
    return [word.replace('"', "") for word in _WORD.findall(line)]


def with_files_read(flags: list[Given], within: tuple[Path, ...] = ()) -> Iterator[Given]:
    """Each --cfg gives way to the flags in its file, whose paths start at the working folder."""
    for given in flags:
        if given.name != "--cfg":
            yield given
            continue
        path = Path(given.value.removesuffix("--"))  # as FragPipe ends it
        lines = read_text(path).splitlines()
        if any(path.samefile(outer) for outer in within):
            raise InputError(f"{given}: this file includes itself. Remove that flag.")
        words, places = [], []
        for number, line in enumerate(lines, 1):
            if line.lstrip().startswith("#"):
                continue
            if line.count('"') % 2:
                raise InputError(f"{path}, line {number}: a quote is not closed. Close it.")
            found = _words_in(line)
            words += found
            places += [f"{path}, line {number}: "] * len(found)
        yield from with_files_read(parse(words, places), (*within, path))


def _checked(given: Given) -> Given:
    name, value = given.name, given.value
    if (flag := FLAGS.get(name)) is None:
        near = "".join(
            f"Did you mean {n}? " for n in difflib.get_close_matches(name, FLAGS, 1, 0.75)
        )
        raise InputError(
            f"{given.place}{name} is no flag that Diarena knows of DIA-NN. {near}"
            "docs/diann-flags.md lists all."
        )
    if flag.status == "refused":
        raise InputError(f"{given.place}{name} is not supported. {flag.effect}.")
    if value and not flag.value:
        raise InputError(f"{given}: {name} takes no value. Remove '{value}', or give it a flag.")
    if flag.value and not value and flag.value != "[X]" and name not in _MAY_BE_EMPTY:
        raise InputError(f"{given}: its value is missing. Write {name} {flag.value}.")
    if flag.value == "N" and not re.fullmatch(r"[0-9]{1,9}", value):
        raise InputError(f"{given}: this is no whole number. Give one, as in {name} 2.")
    if flag.value in ("X", "[X]") and value and not is_number(value):
        raise InputError(f"{given}: this is no number. Give one, with a point for decimals.")
    if name == "--f":
        refuse_dia(value, given.place)
    return given


def refuse_dia(run: str, place: str = "") -> None:
    if run.lower().endswith(".dia"):
        raise InputError(
            f"{place}{run}: .dia is DIA-NN's own format, which Diarena cannot read. Give the mzML "
            "or raw file that it came from; `diarena convert` makes our own fast form."
        )


def is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
