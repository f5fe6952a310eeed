"""The file that `digest.peptide_filter` names: one sequence on each line."""

import re
from pathlib import Path

from diarena.errors import InputError
from diarena.formats.text import numbered_lines


def read_peptide_filter(path: Path | None) -> list[str] | None:
    """In upper case; None without a file. Lines that start with > are skipped."""
    if path is None:
        return None
    sequences = []
    for number, line in numbered_lines(path):
        if re.fullmatch("[A-Za-z]+", line):
            sequences.append(line.upper())
        elif not line.startswith(">"):
            raise InputError(
                f"{path}, line {number}: '{line[:40]}' is not a peptide. "
                "List one sequence on each line, without modifications."
            )
    return sequences
