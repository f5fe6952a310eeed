"""The public measurements that the deep predictors learn from (docs/predictors.md lists them).

Peptides are written as in the DeepPhospho files: `@` or `*` for a plain or acetylated N-terminus,
then residues, where 1 is oxidised M and 2, 3 and 4 are phosphorylated S, T and Y. C is always
carbamidomethylated.
"""

import gzip
import json
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.api import Floats, Peptides

MAIN_RT_SOURCE = "rt_deeplc_dia"
IRT_SOURCE = "rt_proteometools"

_STRIPPED = str.maketrans("1234I", "MSTYL", "@*")
_SPELLING = str.maketrans(
    {
        "@": "",
        "*": "(UniMod:1)",
        "C": "C(UniMod:4)",
        "1": "M(UniMod:35)",
        "2": "S(UniMod:21)",
        "3": "T(UniMod:21)",
        "4": "Y(UniMod:21)",
    }
)
_PROFORMA = {
    "@[Acetyl]-": "*",
    "C[Carbamidomethyl]": "C",
    "M[Oxidation]": "1",
    "Y[Phospho]": "4",
}
_ION = re.compile(r"([by])(\d+)\+([12])-(Noloss|1,H3PO4)")
_EXPERIMENT = re.compile(r"(RPE1|U2OS|Dilution)[_-](DIA|DDA)")


def is_held_out(peptide: str) -> bool:
    """A tenth of the stripped sequences (I = L), the same in every source."""
    return zlib.crc32(peptide.translate(_STRIPPED).encode()) % 10 == 0


def read_rts(folder: Path) -> pd.DataFrame:
    """Columns: peptide, rt (on the source's own scale), source, held_out."""
    tables = []
    for source, name, sequence, rt in (
        (MAIN_RT_SOURCE, "rt_deeplc_dia.csv.gz", "seq", "tr"),
        (IRT_SOURCE, "rt_proteometools_train_val.csv.gz", "sequence", "irt"),
    ):
        rows = pd.read_csv(folder / name)
        tables.append(
            pd.DataFrame({"peptide": "@" + rows[sequence], "rt": rows[rt], "source": source})
        )
    for path in sorted(folder.glob("deepphospho/*-RT*")):
        rows = pd.read_csv(path, sep="\t").set_axis(["peptide", "rt"], axis=1)
        tables.append(rows.assign(source=_experiment(path)))
    table = pd.concat(tables).groupby(["source", "peptide"], as_index=False)["rt"].median()
    return table.assign(held_out=table["peptide"].map(is_held_out))


def read_spectra(folder: Path, held_out_only: bool = False) -> pd.DataFrame:
    """Columns: peptide, charge, intensity ([bonds, 4] as predictors give it), source, held_out.

    `loss` has the same ions less one H3PO4, on the same scale.
    """
    rows = []
    for path in sorted(folder.glob("deepphospho/*-Inten*")):
        for precursor, ions in _read_json(path).items():
            peptide, charge = precursor.split(".")
            if held_out_only and not is_held_out(peptide):
                continue
            intensity, loss = _by_bond(ions, len(peptide) - 1)
            if np.count_nonzero(intensity) >= 3:
                top = intensity.max()
                rows.append((peptide, int(charge), intensity / top, loss / top, _experiment(path)))
    table = pd.DataFrame(rows, columns=["peptide", "charge", "intensity", "loss", "source"])
    return table.assign(held_out=table["peptide"].map(is_held_out))


def read_cross_sections(folder: Path) -> pd.DataFrame:
    """Columns: peptide, charge, mass, ccs, held_out. Rare modifications are left out."""
    rows = pd.read_csv(folder / "ccs_im2deep.zip")
    peptide = "@" + rows["peptidoform"].str[:-2]
    for written, token in _PROFORMA.items():
        peptide = peptide.str.replace(written, token, regex=False)
    table = pd.DataFrame(
        {"peptide": peptide, "charge": rows["peptidoform"].str[-1].astype(int), "ccs": rows["CCS"]}
    )
    uncapped = rows["peptidoform"].str.contains(r"C[A-Z/]")
    table = table[peptide.str.fullmatch("[@*][ACDEFGHIKLMNPQRSTVWY1-4]+") & ~uncapped]
    return table.assign(
        mass=peptides_of(table).masses(), held_out=table["peptide"].map(is_held_out)
    )


def peptides_of(table: pd.DataFrame) -> Peptides:
    return Peptides.parse(table["peptide"].str.translate(_SPELLING))


def _experiment(path: Path) -> str:
    return "_".join(_EXPERIMENT.findall(path.name)[0])


def _read_json(path: Path) -> dict[str, dict[str, float]]:
    if path.suffix == ".gz":
        return json.loads(gzip.decompress(path.read_bytes()))
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(archive.namelist()[0]))


def _by_bond(ions: dict[str, float], length: int) -> Floats:
    intensity = np.zeros((2, length - 1, 4), np.float32)
    for name, value in ions.items():
        if (match := _ION.fullmatch(name)) and 0 < (number := int(match[2])) < length:
            bond, column = (number - 1, 0) if match[1] == "b" else (length - 1 - number, 2)
            intensity[int(match[4] != "Noloss"), bond, column + int(match[3]) - 1] = value
    return intensity
