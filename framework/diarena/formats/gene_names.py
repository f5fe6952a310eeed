"""Gene names that look like missing values, and those that a spreadsheet has turned into dates."""

from pathlib import Path

import pandas as pd

from diarena.log import log

# Influenza's neuraminidase, and the fly's nanchung. R and pandas write them for a missing value.
AMBIGUOUS = ("NA", "nan")
_MOST_NAMESAKES = 20  # proteins of one gene, as from several strains
_MONTH = "(?:Jan|Feb|Mar|Mär|Mrz|Apr|May|Jun|Jul|Aug|Sept?|O[ck]t|Nov|De[cz])"
_CONVERTED = (
    rf"\d\d?[-. ]+(?i:{_MONTH})(?:-\d+)?|{_MONTH}[- ]\d\d"  # but sep-1 and Oct-4 are genes
    r"|\d{1,4}[-./]\d\d?[-./]\d{1,4}(?: 00:00:00)?|\d[.,]\d+E\+\d+"
)


def checked_genes(genes: pd.Series, proteins: pd.Series, path: Path) -> pd.Series:
    """Each row's genes, such that a shared placeholder never makes one gene of several proteins."""
    names = pd.Series(genes.unique(), dtype="str")
    dates = names[names.str.fullmatch(_CONVERTED)].tolist()
    doubtful = [*dates, *names[names.isin(AMBIGUOUS)]]
    if not doubtful:
        return genes
    genes, has_blanks = genes.copy(), (names == "").any()
    for name in doubtful:
        rows = genes == name
        owners = proteins[rows].str.replace(r"(-\d+)?(;.*)?$", "", regex=True)  # less the isoform
        count = owners.nunique()
        if name in dates:
            if count > 1:
                genes[rows] = f"{name} (" + owners + ")"
        elif (owners == "").all():
            genes[rows] = ""
        elif count > (_MOST_NAMESAKES if has_blanks else 1):
            genes[rows] = ""
            log.warning(
                f"{path}: {count:,} proteins have the gene '{name}', which is taken to mean that "
                "they have none. If it is their gene, give it another name."
            )
    if dates:
        log.warning(
            f"{path}: a spreadsheet has turned gene names into dates or numbers: "
            f"{', '.join(dates[:5])}. Those of different proteins are kept apart by accession. "
            "Give the original file to get the names back."
        )
    return genes
