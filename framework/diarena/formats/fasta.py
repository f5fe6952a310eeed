"""Reading protein databases: UniProt's FASTA, and any other."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

import pandas as pd

from diarena.errors import InputError
from diarena.formats.fasta_headers import is_uniprot, parse_header
from diarena.formats.files import head
from diarena.formats.libraries.proteins import DECOY_MARK
from diarena.formats.text import numbered_lines, preview
from diarena.log import log

MAX_RESIDUES = 1 << 24  # of one protein
COLUMNS = ("accession", "name", "gene", "description", "reviewed", "sequence")

_DECOY = re.compile(rf"(?:(?:sp|tr)\|)?{DECOY_MARK}|REV_(?:sp|tr)\|")
_NOT_RESIDUES = str.maketrans("", "", " \t\xa0-.0123456789")
_NOT_A_LETTER = re.compile(r"[^A-Za-z*]")
_ODDITIES = (
    (re.compile("[a-z]"), "in lower case"),
    (re.compile("[XBZxbz]"), "with X, B or Z, which have no mass"),
    (re.compile("[UOuo]"), "with U or O"),
    (re.compile(r"\*"), "with a stop (*) inside, which is read as X"),
)


def read_fasta(paths: str | PathLike[str] | Iterable[str | PathLike[str]]) -> pd.DataFrame:
    """Read the target proteins of FASTA files.

    Parameters
    ----------
    paths
        One file or several.

    Returns
    -------
    pd.DataFrame
        One row per protein, in the files' order: a distinct `accession`, `name`, `gene`,
        `description`, `reviewed` (true for Swiss-Prot) and `sequence` (the letters A to Z).

    Examples
    --------
    >>> api.read_fasta("proteins.fasta")[["accession", "gene"]].to_numpy().tolist()
    [['P02769', 'ALB']]
    """
    rows: dict[str, tuple[str, str, str, str, bool, str]] = {}
    seen: set[tuple[str, str]] = set()
    copies: Counter[str] = Counter()
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        notes: Counter[str] = Counter()
        faults: Counter[str] = Counter()
        for header, text in _entries(path):
            accession, name, gene, description, reviewed = parse_header(header)
            text = text.rstrip("*")
            sequence = text.upper().replace("*", "X")
            if _DECOY.match(header):
                faults["decoy entries were dropped"] += 1
            elif not sequence:
                faults["entries without a sequence were dropped"] += 1
            elif (accession, sequence) in seen:
                faults["repeated entries were dropped"] += 1
            else:
                seen.add((accession, sequence))
                unique = accession
                while unique in rows:
                    copies[accession] += 1
                    unique = f"{accession}_{copies[accession] + 1}"
                faults["repeated accessions of other sequences were numbered"] += (
                    unique != accession
                )
                rows[unique] = (unique, name, gene, description, reviewed, sequence)
                notes["proteins"] += 1
                notes["without a UniProt header"] += not is_uniprot(header)
                notes.update(note for pattern, note in _ODDITIES if pattern.search(text))
        if not notes and not faults["repeated entries were dropped"]:
            raise InputError(
                f"{path}: it holds no target protein ({_listed(faults) or 'no entries'}). "
                "Check that this is the right file."
            )
        log.info(f"{path}: {_listed(notes) or 'no further proteins'}.")
        if any(faults.values()):
            log.warning(f"{path}: {_listed(faults)}.")
    table = pd.DataFrame(list(rows.values()), columns=COLUMNS)
    return table.astype(dict.fromkeys(COLUMNS, "str") | {"reviewed": "bool"})


def is_fasta(path: Path) -> bool:
    return preview(head(path)).lstrip().startswith((">", ";"))


def _listed(counts: Counter[str]) -> str:
    return "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)


def _entries(path: Path) -> Iterator[tuple[str, str]]:
    header, size = "", 0
    parts: list[str] = []
    for line, text in numbered_lines(path):
        if text[0] == ">":
            if header:
                yield header, "".join(parts)
            header, parts, size = text[1:].strip(), [], 0
            if not header:
                raise InputError(f"{path}, line {line}: the header is empty. Name the protein.")
        elif text[0] not in ";#":
            if not header:
                raise InputError(
                    f"{path}, line {line}: this is not FASTA, which starts with a line such as "
                    "'>P12345'. Check that this is the right file."
                )
            if not (text.isascii() and text.isalpha()):
                text = text.translate(_NOT_RESIDUES)
                if stray := _NOT_A_LETTER.search(text):
                    raise InputError(
                        f"{path}, line {line}: '{stray[0]}' is not a residue. Correct the "
                        "sequence; a header needs a line of its own that starts with '>'."
                    )
            parts.append(text)
            if (size := size + len(text)) > MAX_RESIDUES:
                raise InputError(
                    f"{path}, line {line}: the sequence is over the limit of {MAX_RESIDUES:,} "
                    "residues. Check that it is a protein."
                )
    if header:
        yield header, "".join(parts)
