"""DIA-NN's flags that do not act here. Each reason is followed by the flags that it serves."""

import re
from collections.abc import Mapping

from diarena_diann.command_line.flag import Flag, Status

_NEEDLESS = {
    "Finished runs are always reused if nothing has changed": (
        "--use-quant --report-only --quant-only"
    ),
    "Each run always gets its own; see search.settings_from": (
        "--individual-mass-acc --individual-windows"
    ),
    "The full report always has the lists Fragment.Info, Fragment.Quant.Raw and "
    "Fragment.Correlations": "--report-lib-info --export-quant",
    "The report always has File.Name": "--report-file-name",
    "The log has one level": "--verbose N",
    "The result folder always holds each run's calibration, and the library": (
        "--cal-info --out-lib-copy"
    ),
    "No .quant or .speclib file is written": "--quant-ori-names --no-skyline",
    "The system places the threads, and --threads limits them": (
        "--aff CORES --auto-aff --read-threads N"
    ),
    "A library from runs always has measured spectra and RTs": "--smart-profiling --full-profiling",
    "Quantities never come from QuantUMS, nor from MS1": "--direct-quant --quant-no-ms1",
    "Only precursors are normalised": "--no-prot-norm",
    "A precursor's q-value always comes from counting decoys alone": (
        "--exact-fdr --ignore-pep --no-refine-q --fix-scoring"
    ),
    "Modifications never get scores or q-values of their own": (
        "--no-peptidoforms --no-stratification --mod-no-scoring NAME --loc-no-h3po4"
    ),
    "There are no channels": "--no-decoy-channel",
    "Only the library's fragments are searched": "--no-fragmentation",
    "A library's own decoys are always searched as they are": (
        "--foreign-decoys --decoys-preserve-spectrum"
    ),
    "Entries that share an accession but differ in sequence are always kept": (
        "--duplicate-proteins"
    ),
    "The predictor always ignores the modifications that it does not know": "--strip-unknown-mods",
    "There is one built-in predictor, which is small": "--light-models --parent DIR",
    "Ion mobility is predicted and calibrated without settings": (
        "--dl-no-im --no-im-window --no-tims-scan --im-acc X --im-prec X --im-window X "
        "--im-window-mul X --im-window-factor X --im-model FILE"
    ),
    "The position of a scanning quadrupole is never scored": "--regular-swath --no-q1",
}

# DIA-NN's window and the pipelines around it emit these, so a refusal would stop their lines.
_WARNED = {
    "Modifications get no score and no localisation: a q-value does not cover their sites": (
        "--monitor-mod NAME --peptidoforms --proteoforms --ptm-qvalues"
    ),
    "There is no QuantUMS: quantities are sums of fragments, less interference": "--high-acc",
    "No chromatograms are written: `diarena gui` draws those of any precursor": (
        "--xic [X] --xic-theoretical-fr"
    ),
    "Peaks are chosen with all scores, which takes longer": (
        "--time-corr-only --time-corr-only-force"
    ),
    "The networks are trained in one search; --reanalyse adds a second pass": "--double-search",
    "A library from runs gets measured spectra and RTs": "--id-profiling",
    "Each run is calibrated on its own peptides": "--ref FILE --ref-cal",
    "Each run keeps its own tolerances; --set search.settings_from=RUN shares one's": (
        "--mbr-fix-settings"
    ),
    "The position of a scanning quadrupole is not scored": "--scanning-swath",
}

_REFUSED = {
    "Use `diarena --version`": "--about",
    "This is for DIA-NN's window. Use `diarena gui` or `diarena pipeline`": (
        "--analyse --dark --pipeline"
    ),
    "Split the report by its column Run": "--individual-reports",
    "`diarena gui` draws the traces of any precursor": "--vis --extract",
    "Only each precursor's best peak is kept. Use --qvalue 1 --report-decoys": "--candidate-psms",
    "Spectra and windows are not exported. Use msconvert": "--mgf --export-windows",
    "Only DIA runs are searched. Use a DDA search engine": "--dda",
    "Spectra are read as they are. Filter or merge them when you convert the run": (
        "--min-peak --min-iso-win --max-iso-win --no-ms1 --fast-wiff --tims-min-cnt "
        "--tims-min-int --tims-ms1-cycle --tims-scan --tims-skip-errors --quant-tims-sum"
    ),
    "The position of a scanning quadrupole is not used. Leave it out": (
        "--use-q1 --q1-cal --central-bins"
    ),
    "There are no channels. Search each labelled form as a precursor, with "
    "--var-mod NAME,MASS,SITES,label or a library of them, and --peak-translation": (
        "--channels --decoy-channel --conservative-decoy-channel --cal-channel --channel-run-norm "
        "--channel-spec-norm --matrix-ch-qvalue --matrix-tr-qvalue --lib-fixed-mod"
    ),
    "Sites of modifications are not localised. Leave it out": "--loc-factor --site-ms1-quant",
    "Write the library with --export-library, edit it, and give it as --lib": (
        "--fixed-loss --var-loss --min-fr-aas --lib-filter-pgq --skip-unknown-mods --mod-only "
        "--no-cut-after-mod"
    ),
    "Use --fasta-filter, which takes stripped sequences": "--pr-filter",
    "Use --var-mods to limit the modified forms": "--var-combinations",
    "Peptides match proteins exactly, at the protease's sites. Put the proteins in the library, "
    "and leave out --reannotate": "--il-eq --aa-eq --semi",
    "Proteins are named as in the FASTA file. Edit its headers": (
        "--ids-to-names --species-ids --tag-to-ids"
    ),
    "Libraries are read in one way. See --sptxt-acc and --set library.fragment_tolerance": (
        "--no-lib-filter --force-frag-rec --max-rec-charge --max-rec-loss --gen-acc"
    ),
    "Decoys are made anew in each search. Leave it out": "--export-decoys",
    "Use --reverse-decoys, or --set decoys.mutations or decoys.file": (
        "--dg-keep-nterm --dg-keep-cterm --dg-min-shuffle --dg-min-mut --dg-max-mut"
    ),
    "A library from runs holds the precursors within a global q-value. See --out-lib-qvalue, "
    "--min-fr-corr and --max-fr": "--lib-gen-direct-q --target-fr --gen-ref",
    "Give both libraries to the next search, each with --lib": "--save-original-lib",
    "DIA-NN's models cannot be loaded. Use --set spectrum_prediction.weights or "
    "rt_prediction.weights": "--fr-model --rt-model --tokens",
    "A library-free search tunes the predictors on its runs. To learn from a library, use "
    "--learn-lib": (
        "--tune-lib --tune-fr --tune-rt --tune-im --tune-level --tune-lr --tune-restrict-layers"
    ),
    "There is no InfinDIA and no knowledge base. Use --fasta-search, which screens the digest": (
        "--pre-search --pre-filter --pre-select --pre-select-force --kb"
    ),
    "Use --rt-profiling": "--use-rt --profiling-qvalue",
    "Use --rt-window-force or --no-rt-window": (
        "--rt-window --rt-window-factor --rt-window-mul --min-rt-win --disable-rt"
    ),
    "Use --window": "--no-window-inference",
    "This part of the calibration is fixed. See --mass-acc-cal, --no-batch-mode and "
    "--no-calibration": (
        "--min-cal --min-class --mass-cal-bins --global-mass-cal --no-cal-filter --no-ms2-range"
    ),
    "This part of peak detection is fixed. See --min-corr and --corr-diff": (
        "--min-ms1-corr --peak-apex --force-ms2"
    ),
    "This part of the classifier is fixed. See --nn-bagging, --nn-epochs and --no-nn": (
        "--iter --nn-iter --nn-hidden --nn-reg --nn-learning-rate --nn-single-seq --no-nn-filter "
        "--no-standardisation --standardisation-scale --lc-all-scores --guide-classifier"
    ),
    "The removal of interfering precursors is on or off. Use --int-removal": (
        "--int-margin --strict-int-removal"
    ),
    "There is no QuantUMS. Use --no-ifs-removal for precision, or leave it out for accuracy": (
        "--quant-acc --quant-params --quant-sel-runs --quant-train-runs"
    ),
    "This part of quantification is fixed. See --peak-center, --no-fr-selection and --top": (
        "--peak-boundary --quant-fr --no-fr-exclusion --quant-qvalue --quant-pep "
        "--protein-quant-qvalue"
    ),
    "Only precursors are normalised. Leave it out": "--prot-norm",
}


def _flags(reasons: Mapping[str, str], status: Status) -> dict[str, Flag]:
    return {
        name: Flag(value, reason, status=status)
        for reason, line in reasons.items()
        for name, value in re.findall(r"(--\S+) ?([^-\s]*)", line)
    }


INACTIVE = {
    "Needless": _flags(_NEEDLESS, "needless"),
    "Run with a warning": _flags(_WARNED, "warned"),
    "Refused": _flags(_REFUSED, "refused"),
}
