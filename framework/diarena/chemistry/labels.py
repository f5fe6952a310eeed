"""Isotopic labels, which change a peptide's mass but not its retention time."""

from collections.abc import Collection

import pandas as pd

from diarena.chemistry.modifications import entry_named, is_silac
from diarena.chemistry.peptides import Peptides, parts_of


def label_free_sequences(peptides: Peptides, labels: Collection[str] = ()) -> pd.Series:
    """Modified sequences without labels: those declared, and Unimod's "Label:" entries (SILAC)."""
    declared = {_identity(label) for label in labels}

    def is_label(name: str) -> bool:
        entry = entry_named(name)
        return _identity(name) in declared or is_silac(name) or bool(entry and entry.is_label)

    return peptides.spelt(
        [
            "".join(f"({part})" for part in parts_of(name) if not is_label(part))
            for name in peptides.names
        ]
    )


def _identity(name: str) -> str:
    entry = entry_named(name)
    return entry.name if entry else name.casefold()
