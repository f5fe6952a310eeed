"""DIA-NN's flags, and what each does here."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Scope: TypeAlias = Literal["any", "search", "digest", "prediction", "export", "results"]


@dataclass(frozen=True)
class Flag:
    value: str
    """What follows it: nothing, N (a whole number), X (a number), or else a text."""
    effect: str = ""
    option: str = ""
    """The recipe option that takes its value."""
    sets: Mapping[str, Any] = field(default_factory=dict)
    scope: Scope = "any"
    """The part of the work that it bears on; without that part, it is logged as needless."""
    status: Literal["implemented", "needless", "refused"] = "implemented"


def _option(value: str, option: str, effect: str = "", scope: Scope = "search") -> Flag:
    return Flag(value, effect, option, scope=scope)


def _sets(sets: Mapping[str, Any], effect: str = "", scope: Scope = "search") -> Flag:
    return Flag("", effect, sets=sets, scope=scope)


def _digest(value: str, effect: str) -> Flag:
    return Flag(value, effect, scope="digest")


def _needless(reason: str, value: str = "") -> Flag:
    return Flag(value, reason, status="needless")


def _refused(alternative: str, value: str = "") -> Flag:
    return Flag(value, alternative, status="refused")


_SPELLING = _sets({"library.original_spelling": True}, "Unimod is always known", "any")
_PER_RUN = _needless("Each run always gets its own; see search.settings_from")
_REUSED = _needless("Finished runs are always reused if nothing has changed")
_AUTOMATIC = "0 is automatic"

GROUPS: dict[str, dict[str, Flag]] = {
    "Input": {
        "--f": Flag("FILE", "A run; can be repeated. A .dia file is refused: give its original"),
        "--dir": Flag("DIR", "All runs in the folder; can be repeated"),
        "--prefix": Flag("TEXT", "Goes before each --f"),
        "--ext": Flag("TEXT", "Goes after each --f"),
        "--lib": Flag("FILE", "The spectral library"),
        "--fasta": Flag("FILE", "Protein sequences; can be repeated"),
        "--cfg": Flag("FILE", "More flags, read at this place"),
        "--reannotate": _sets({"proteins.reannotate": True}),
        "--convert": Flag("", "Only store the runs as NAME.diarena, in --temp or beside --out"),
        "--library-headers": _option("A,B,...", "library.headers", "* is automatic", "any"),
        "--sptxt-acc": _option("X", "library.fragment_tolerance", "In ppm", "any"),
        "--mod": Flag("NAME,MASS[,label]", "Adds to library.modifications and library.labels"),
        "--original-mods": _SPELLING,
        "--clear-mods": _SPELLING,
        "--full-unimod": _SPELLING,
        "--ref": _refused("Each run is calibrated on its own peptides. Leave it out", "FILE"),
    },
    "Output": {
        "--out": Flag("FILE", "The report, by default report.tsv; .parquet gives Parquet"),
        "--out-gene": Flag("FILE", "Another name for the genes table", scope="search"),
        "--temp": Flag("DIR", "Where the result folder goes"),
        "--no-quant-files": Flag("", "The result folder is removed at the end", scope="search"),
        "--qvalue": _option("X", "report.qvalue", "Also the limit of a library made from runs"),
        "--protein-qvalue": _option("X", "report.protein_qvalue"),
        "--matrices": _sets({"report.matrices": True}),
        "--matrix-qvalue": _option("X", "report.matrix_qvalue"),
        "--compact-report": _sets({"report.compact": True}),
        "--report-decoys": _sets({"report.decoys": True}),
        "--output-headers": Flag(
            "A,B,...", "report.headers, in the report's order; * keeps a header", scope="search"
        ),
        "--no-stats": Flag("", "No NAME.stats.tsv", scope="search"),
        "--threads": Flag("N", "By default all cores"),
        "--use-quant": _REUSED,
        "--report-only": _REUSED,
        "--quant-only": _REUSED,
        "--report-lib-info": _needless("The full report always has Fragment.Info"),
        "--verbose": _needless("The log has one level", "N"),
        "--individual-reports": _refused("Split the report by its column Run"),
        "--vis": _refused("`diarena gui` draws the traces of any precursor", "N,PEPTIDE,..."),
    },
    "Libraries to write": {
        "--gen-spec-lib": Flag(
            "", "Write --out-lib: from the runs, or without runs from the prediction or --lib"
        ),
        "--out-lib": Flag(
            "FILE",
            "By default lib.tsv. .speclib and .parquet are refused: use .tsv or .diarena",
            scope="export",
        ),
        "--export-library": Flag("", "Write --lib, or the prediction, as --out-lib"),
        "--gen-fr-restriction": Flag(
            "", "Write --out-lib with the fragments not used for quantities marked", scope="search"
        ),
        "--out-measured-rt": Flag("", "RTs in minutes in a library from runs", scope="results"),
        "--min-fr": Flag("N", "Leave out precursors with fewer fragments", scope="export"),
        "--max-fr": Flag("N", "Keep this many of each precursor's tallest", scope="export"),
        "--prosit": Flag("", "Write the input for Prosit, as lib.prosit.csv for --out-lib lib.tsv"),
    },
    "Precursor ion generation": {
        "--fasta-search": Flag("", "Digest --fasta; with --lib too, search.join_digest=true"),
        "--predictor": _sets(
            {"spectrum_prediction": "deep", "rt_prediction": "deep"},
            "With --lib alone, its spectra and RTs are replaced",
            "prediction",
        ),
        "--learn-lib": Flag(
            "FILE", "Predict with the `diann` predictors, trained on it", scope="prediction"
        ),
        "--cut": _option("K*,R*,!*P", "digest.protease", "Empty for no cleavage", "digest"),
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
        "--fasta-filter": _option("FILE", "digest.peptide_filter", scope="digest"),
        "--force-swissprot": _sets({"digest.swissprot_only": True}, scope="digest"),
        "--monitor-mod": _refused("Sites of modifications get no score. Leave it out", "NAME"),
    },
    "Algorithm": {
        "--mass-acc": _option("X", "calibration.ms2_tolerance", f"In ppm; {_AUTOMATIC}"),
        "--mass-acc-ms1": _option("X", "calibration.ms1_tolerance", f"In ppm; {_AUTOMATIC}"),
        "--mass-acc-cal": _option("X", "calibration.coarse_tolerance", "In ppm"),
        "--window": _option("N", "calibration.scan_window", _AUTOMATIC),
        "--no-calibration": _sets({"calibration.mass_correction": False}),
        "--no-rt-window": _sets({"calibration.rt_window": 0}),
        "--no-batch-mode": _sets({"calibration.in_batches": False}),
        "--individual-mass-acc": _PER_RUN,
        "--individual-windows": _PER_RUN,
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
        "--smart-profiling": _needless("A library from runs is always made in one way"),
        "--double-search": _refused("Use --reanalyse for a second pass"),
    },
    "Proteins and quantities": {
        "--no-prot-inf": _sets({"protein_inference": "none"}),
        "--no-swissprot": _sets({"protein_inference.swissprot": False}),
        "--relaxed-prot-inf": _refused("Groups are inferred by a greedy set cover. Leave it out"),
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
        "--sig-norm": _sets({"normalisation": "signal"}),
        "--no-norm": _sets({"normalisation": "none"}),
        "--norm-fraction": _option("X", "normalisation.fraction"),
        "--norm-qvalue": _option("X", "normalisation.qvalue"),
    },
    "Diarena's own": {
        "--pdf": _sets({"qc.pdf": True}, "Written as NAME.pdf"),
        "--set": Flag("STAGE.OPTION=VALUE", "As for `diarena search`; it outranks other flags"),
    },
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
