"""Contaminants, which a database marks with a tag before the accession."""

import re
from collections.abc import Sequence

_DATABASE = re.compile(r"^(?:sp|tr)\|")


def tag_of(accession: str, tags: Sequence[str]) -> str:
    """The tag of an accession, as in Cont_P02769 or sp|Cont_P02769|ALBU_BOVIN; or else ""."""
    forms = (accession, _DATABASE.sub("", accession))
    return next((tag for tag in tags for form in forms if form.startswith(tag)), "")


def separate_genes(genes: Sequence[str], names: Sequence[str], tags: Sequence[str]) -> list[str]:
    """Each protein's gene, with its tag in front, so that bovine ALB is not added to human ALB.

    A contaminant stays in the gene of an untagged protein of its own species, as keratins do.
    """
    species = [name.rpartition("_")[2] if "_" in name else "" for name in names]
    proteins = list(zip(genes, species, tags, strict=True))
    of_sample = {(gene, own) for gene, own, tag in proteins if own and not tag}
    return [
        _tagged(gene, tag) if tag and (gene, own) not in of_sample else gene
        for gene, own, tag in proteins
    ]


def _tagged(genes: str, tag: str) -> str:
    prefix = tag + "_" * tag[-1].isalnum()
    return ";".join(prefix + gene.removeprefix(prefix) for gene in genes.split(";") if gene)
