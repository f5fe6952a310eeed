"""DIA-NN's flags, and what each does here."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from diarena_diann.command_line.flag import Flag, Scope
from diarena_diann.command_line.inactive_flags import INACTIVE


def _option(value: str, option: str, effect: str = "", scope: Scope = "search") -> Flag:
    return Flag(value, effect, option, scope=scope)


def _sets(sets: Mapping[str, Any], effect: str = "", scope: Scope = "search") -> Flag:
    return Flag("", effect, sets=sets, scope=scope)


def _digest(value: str, effect: str) -> Flag:
    return Flag(value, effect, scope="digest")


_SPELLING = _sets({"library.original_spelling": True}, "Unimod is always known", "any")
_NO_RESULTS = Flag("", "The result folder is removed at the end", scope="search")
_AUTOMATIC = "0 is automatic"

GROUPS: dict[str, dict[str, Flag]] = {
    "Input": {
        "--f": Flag("FILE", "A run; can be repeated. A .dia file is refused: give its original"),
        "--dir": Flag("DIR", "All runs in the folder; can be repeated"),
        "--dir-all": Flag("DIR", "The same, with the folders within it"),
        "--prefix": Flag("TEXT", "Goes before each --f"),
        "--ext": Flag("TEXT", "Goes after each --f"),
        "--lib": Flag(
            "FILE", "The spectral library. Several are joined; the first to hold a precursor counts"
        ),
        "--fasta": Flag("FILE", "Protein sequences; can be repeated"),
        "--cfg": Flag("FILE", "More flags, read at this place"),
        "--reannotate": _sets({"proteins.reannotate": True}),
        "--convert": Flag(
            "", "Only store the runs as NAME.diarena, in --out-dir, --temp or beside --out"
        ),
        "--out-dir": Flag("DIR", "Where --convert writes", scope="convert"),
        "--ignore-decoys": _sets({"library.decoys": "regenerate"}, scope="any"),
        "--min-search-fr": Flag(
            "N", "Search only the precursors of --lib with this many fragments", scope="search"
        ),
        "--library-headers": _option("A,B,...", "library.headers", "* is automatic", "any"),
        "--sptxt-acc": _option("X", "library.fragment_tolerance", "In ppm", "any"),
        "--mod": Flag("NAME,MASS[,label]", "Adds to library.modifications and library.labels"),
        "--original-mods": _SPELLING,
        "--clear-mods": _SPELLING,
        "--full-unimod": _SPELLING,
    },
    "Output": {
        "--out": Flag("FILE", "The report, by default report.tsv; .parquet gives Parquet"),
        "--no-main-report": Flag("", "The report is written as NAME.parquet only", scope="search"),
        "--out-gene": Flag("FILE", "Another name for the genes table", scope="search"),
        "--temp": Flag("DIR", "Where the result folder goes"),
        "--no-quant-files": _NO_RESULTS,
        "--remove-quant": _NO_RESULTS,
        "--qvalue": _option("X", "report.qvalue", "Also the limit of a library made from runs"),
        "--protein-qvalue": _option("X", "report.protein_qvalue"),
        "--matrices": _sets({"report.matrices": True}),
        "--matrix-qvalue": _option("X", "report.matrix_qvalue"),
        "--matrix-spec-q": _option("[X]", "report.matrix_protein_qvalue", "By default 0.01"),
        "--compact-report": _sets({"report.compact": True}),
        "--report-decoys": _sets({"report.decoys": True}),
        "--decoy-report": _sets({"report.decoys": True}),
        "--output-headers": Flag(
            "A,B,...", "report.headers, in the report's order; * keeps a header", scope="search"
        ),
        "--no-stats": Flag("", "No NAME.stats.tsv", scope="search"),
        "--threads": Flag("N", "By default all cores"),
    },
    "Libraries to write": {
        "--gen-spec-lib": Flag(
            "", "Write --out-lib: from the runs, or without runs from the prediction or --lib"
        ),
        "--out-lib": Flag(
            "FILE",
            "By default lib.tsv. Its suffix gives the format; .speclib only names a prediction",
            scope="export",
        ),
        "--export-library": Flag("", "Write --lib, or the prediction, as --out-lib"),
        "--gen-fr-restriction": Flag(
            "", "Write --out-lib with the fragments not used for quantities marked", scope="search"
        ),
        "--out-measured-rt": Flag("", "RTs in minutes in a library from runs", scope="results"),
        "--out-lib-qvalue": Flag(
            "X", "The highest global q-value in a library from runs", scope="results"
        ),
        "--min-fr-corr": Flag(
            "X",
            "In a library from runs, the least correlation of an ion with its peak",
            scope="results",
        ),
        "--min-gen-fr": Flag(
            "N",
            "There, leave out precursors with fewer such ions; by default 4 with --min-fr-corr",
            scope="results",
        ),
        "--min-fr": Flag("N", "Leave out precursors with fewer fragments", scope="export"),
        "--max-fr": Flag(
            "N",
            "Search and write only this many of each precursor's tallest fragments",
            scope="fragments",
        ),
        "--prosit": Flag("", "Write the input for Prosit, as lib.prosit.csv for --out-lib lib.tsv"),
    },
    "Precursor ion generation": {
        "--fasta-search": Flag("", "Digest --fasta; with --lib too, search.join_digest=true"),
        "--predictor": _sets(
            {"spectrum_prediction": "deep", "rt_prediction": "deep"},
            "With --lib alone, its spectra and RTs are replaced. Writes lib.predicted.diarena",
            "prediction",
        ),
        "--dl-no-rt": Flag(
            "", "Keep the RTs of --lib; for a digest, rt_prediction=diann", scope="prediction"
        ),
        "--dl-no-fr": Flag(
            "",
            "Keep the spectra of --lib; for a digest, spectrum_prediction=diann",
            scope="prediction",
        ),
        "--predict-n-frag": _option("N", "digest.max_fragments", scope="prediction"),
        "--learn-lib": Flag(
            "FILE", "Predict with the `diann` predictors, trained on it", scope="prediction"
        ),
        "--cut": _option(
            "K*,R*,!*P", "digest.protease", "Empty for no cleavage; ~ is the same as !", "digest"
        ),
        "--cut-after": _digest("RESIDUES", "An older way to write --cut"),
        "--no-cut-before": _digest("RESIDUES", "Likewise"),
        "--missed-cleavages": _option("N", "digest.missed_cleavages", scope="digest"),
        "--met-excision": _sets({"digest.excise_methionine": True}, scope="digest"),
        "--unimod4": _digest("", "Carbamidomethylation of C, fixed"),
        "--unimod35": _digest("", "Oxidation of M, variable"),
        "--fixed-mod": _digest("NAME,MASS,SITES[,label]", "Adds to digest.fixed_modifications"),
        "--var-mod": _digest("NAME,MASS,SITES[,label]", "Adds to digest.variable_modifications"),
        "--var-mods": _option("N", "digest.max_variable_modifications", scope="digest"),
        "--min-pep-len": _digest("N", "The start of digest.length"),
        "--max-pep-len": _digest("N", "Its end"),
        "--min-pr-charge": _digest("N", "The start of digest.charge"),
        "--max-pr-charge": _digest("N", "Its end"),
        "--min-pr-mz": _digest("X", "The start of digest.precursor_mz"),
        "--max-pr-mz": _digest("X", "Its end"),
        "--min-fr-mz": Flag("X", "The start of digest.fragment_mz", scope="prediction"),
        "--max-fr-mz": Flag("X", "Its end", scope="prediction"),
        "--fasta-filter": _option("FILE", "digest.peptide_filter", "Can be repeated", "digest"),
        "--force-swissprot": _sets({"digest.swissprot_only": True}, scope="digest"),
    },
    "Algorithm": {
        "--mass-acc": _option("X", "calibration.ms2_tolerance", f"In ppm; {_AUTOMATIC}"),
        "--mass-acc-ms1": _option("X", "calibration.ms1_tolerance", f"In ppm; {_AUTOMATIC}"),
        "--mass-acc-cal": _option("X", "calibration.coarse_tolerance", "In ppm"),
        "--fix-mass-acc": Flag("", "A tolerance that is not given is 20 ppm", scope="search"),
        "--quick-mass-acc": _sets({"calibration.tolerance_search": False}),
        "--cal": Flag("N", "0 is --no-calibration; any other leaves it on", scope="search"),
        "--window": _option("N", "calibration.scan_window", _AUTOMATIC),
        "--no-calibration": _sets({"calibration.mass_correction": False}),
        "--no-rt-window": _sets({"calibration.rt_window": 0}),
        "--rt-window-force": _option("X", "calibration.rt_window", "In minutes"),
        "--no-batch-mode": _sets({"calibration.in_batches": False}),
        "--reverse-decoys": _sets({"decoys.method": "pseudo-reverse"}),
        "--min-corr": _option("X", "peak_detection.min_evidence"),
        "--corr-diff": _option("X", "peak_detection.evidence_margin"),
        "--no-isotopes": _sets({"scoring.isotopes": False, "conflicts.isotopes": False}),
        "--int-removal": Flag("N", "0 is conflicts=none; any other leaves it on", scope="search"),
        "--no-nn": _sets({"classification.networks": 0}),
        "--nn-bagging": _option("N", "classification.networks"),
        "--nn-epochs": _option("N", "classification.epochs"),
        "--nn-cross-val": _sets({"classification.cross_validation": True}),
        "--rt-profiling": _sets({"search.rt_profiling": True}),
        "--peak-translation": _sets({"search.peak_translation": True}),
        "--reanalyse": _sets({"search.second_pass": True}),
    },
    "Proteins and quantities": {
        "--no-prot-inf": _sets({"protein_inference": "none"}),
        "--no-swissprot": _sets({"protein_inference.swissprot": False}),
        "--relaxed-prot-inf": _sets({"protein_inference.razor": True}),
        "--species-genes": _sets({"proteins.species_genes": True}),
        "--cont-quant-exclude": _option(
            "TAG", "proteins.contaminants", "Replaces the usual prefixes; can be repeated"
        ),
        "--pg-level": Flag(
            "N", "proteins.proteotypicity: 0 is isoform, 1 protein, 2 gene", scope="search"
        ),
        "--peak-center": _sets({"quantification.robust_lc": True}),
        "--no-ifs-removal": _sets({"quantification.strategy": "high-precision"}),
        "--restrict-fr": _sets({"quantification.restrict_fragments": True}),
        "--no-fr-selection": _sets({"quantification.fragments": 0}),
        "--top": _option("N", "protein_quantities.n"),
        "--no-maxlfq": _sets({"protein_quantities": "top"}),
        "--global-norm": _sets({"normalisation": "global"}),
        "--no-rt-norm": _sets({"normalisation": "global"}),
        "--sig-norm": _sets({"normalisation": "signal"}),
        "--no-norm": _sets({"normalisation": "none"}),
        "--norm-fraction": _option("X", "normalisation.fraction"),
        "--norm-radius": Flag("N", "Half of normalisation.neighbours", scope="search"),
        "--norm-qvalue": _option("X", "normalisation.qvalue"),
    },
    "Diarena's own": {
        "--pdf": _sets({"qc.pdf": True}, "Written as NAME.pdf"),
        "--set": Flag("STAGE.OPTION=VALUE", "As for `diarena search`; it outranks other flags"),
    },
    **INACTIVE,
}
FLAGS = {name: flag for group in GROUPS.values() for name, flag in group.items()}


def as_text(value: Any) -> str:
    """As `--set` takes it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def overview() -> str:
    """For --help, where a line with \\b keeps the next paragraph's line breaks."""
    paragraphs = []
    for title, group in GROUPS.items():
        names = " ".join(name for name, flag in group.items() if flag.status != "refused")
        paragraphs.append("\b\n" + textwrap.fill(f"{title}: {names}", 76, break_on_hyphens=False))
    return "\n\n".join(paragraphs)
