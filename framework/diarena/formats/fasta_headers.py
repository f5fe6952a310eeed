"""What a FASTA header says of its protein. pyteomics reads the styles of the public databases."""

import re
from typing import Any, NamedTuple

from pyteomics import fasta
from pyteomics.auxiliary import PyteomicsError

_MAX_STYLED = 2000  # characters; pyteomics' patterns backtrack
# The first word decides. Left to guess, pyteomics takes the end of "dismutase [Mn]" for a species.
_STYLES = re.compile(
    r"(?P<uniprot>\w*(?:sp|tr)\|)|(?P<uniref>UniRef\d+_)|(?P<uniparc>UPI[0-9A-F]{10})"
    r"|(?P<refseq>ref\|)|(?P<ncbi>gi\||[A-Z]{2,3}_?\d+\.\d+\s)"
)

# For what pyteomics refuses: UniProt's headers cut short or added to, and those of no style.
_UNIPROT = re.compile(r"(\w*?)(sp|tr)\|([^|]+)\|?(.*)")
_ACCESSION_AND_NAME = re.compile(r"([A-Z]\d\w{4,12})\|(\w{1,30})")  # P01579ups|IFNG_HUMAN_UPS
_GENE = re.compile(r"(?:\bGN=|\bgene_symbol:|\[gene=)([^\s\]]+)")
_UNIPROT_FIELDS = re.compile(r"(?:^|\s)(?:OS|OX|GN|PE|SV)=.*")


class Header(NamedTuple):
    accession: str
    name: str
    gene: str
    description: str
    reviewed: bool = False


def is_uniprot(header: str) -> bool:
    return bool(_UNIPROT.match(header))


def parse_header(header: str) -> Header:
    word, rest = [*header.split(None, 1), ""][:2]
    word = word.replace(";", "_")  # which separates accessions in reports
    gene = found[1] if (found := _GENE.search(rest)) else ""
    match _styled(f"{word} {rest}"):
        case {"db": db, "id": accession, "entry": name, "name": text, "OS": _, "PE": _} as fields:
            # Only a whole header shows where a gene with spaces ends. A prefix on the database,
            # such as contam_, stays on the accession.
            gene = fields.get("GN", "").strip()
            return Header(db[:-2] + accession, name, gene, text, db.endswith("sp"))
        case {"id": accession, "cluster": text} as fields:
            return Header(accession, fields.get("RepID", ""), gene, text)
        case {"id": accession, "status": _}:
            return Header(accession, "", "", "")
        case {"id": accession, "description": text}:
            return Header(accession, "", gene, text)
    text = _UNIPROT_FIELDS.sub("", rest).strip()
    if uniprot := _UNIPROT.fullmatch(word):
        return Header(uniprot[1] + uniprot[3], uniprot[4], gene, text, uniprot[2] == "sp")
    if named := _ACCESSION_AND_NAME.fullmatch(word):
        return Header(named[1], named[2], gene, text)
    return Header(word, "", gene, text)


def _styled(header: str) -> dict[str, Any]:
    if len(header) > _MAX_STYLED or not (style := _STYLES.match(header)):
        return {}
    try:
        return dict(fasta.parse(header, style.lastgroup))
    except (PyteomicsError, IndexError):  # the latter comes from wording the former
        return {}
