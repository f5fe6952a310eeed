"""From DIA-NN's flags to changes of the recipe `diann`."""

from collections.abc import Iterator
from typing import Any

from diarena.api import REPORT, Digest, InputError, Recipe
from diarena_diann.command_line.flags import FLAGS, as_text
from diarena_diann.command_line.job import Job
from diarena_diann.command_line.parsing import Given, is_number

RECIPE = "diann"
_RANGES = {
    "pep-len": "length",
    "pr-charge": "charge",
    "pr-mz": "precursor_mz",
    "fr-mz": "fragment_mz",
}
_MODIFICATIONS = {
    "fixed": ("--fixed-mod", "--unimod4", "Carbamidomethyl,C"),
    "variable": ("--var-mod", "--unimod35", "Oxidation,M"),
}
_PROTEOTYPICITY = {0: "isoform", 1: "protein", 2: "gene"}
_FIXED_PPM = 20
_ZERO_IS_AUTOMATIC = ("--mass-acc", "--mass-acc-ms1", "--window")


def overrides_of(job: Job) -> list[str]:
    """As `--set` takes them. They are checked here, so that a message can name the flag."""
    settings, blamed = {}, {}
    for source, key, value in _settings(job):
        settings[key], blamed[key] = value, source
    if settings.get("conflicts") == "none":
        settings.pop("conflicts.isotopes", None)
    overrides = [f"{key}={as_text(value)}" for key, value in settings.items()]
    overrides += job.values("--set")
    try:
        Recipe.load(RECIPE, overrides)
    except InputError as error:
        start, _, cause = str(error).partition(": ")
        raise InputError(f"{blamed.get(start.removeprefix('--set '), start)}: {cause}") from None
    return overrides


def _settings(job: Job) -> Iterator[tuple[str, str, Any]]:
    """The flag to blame, a key of the recipe, and its value."""
    if job.searches:
        yield "", "report.matrices", False
    if job.digests or "--reannotate" in job:
        yield from _digest_settings(job)
    if job.libraries and job.digests:
        yield "--fasta-search", "search.join_digest", True
    for end, option in _RANGES.items():
        names = f"--min-{end}", f"--max-{end}"
        if any(name in job for name in names):
            default = Digest.model_fields[option].default
            limits = [type(d)(job.last(n, str(d))) for n, d in zip(names, default, strict=True)]
            yield " and ".join(names), f"digest.{option}", limits
    if "--fix-mass-acc" in job:
        for level in ("ms1", "ms2"):
            yield "--fix-mass-acc", f"calibration.{level}_tolerance", _FIXED_PPM
    for given in job.flags:
        for key, value in _of_flag(job, given).items():
            yield str(given), key, value
    if "--max-fr" in job and job.predicts:
        usual = job.number("--predict-n-frag") or Digest().max_fragments
        yield "--max-fr", "digest.max_fragments", min(usual, int(job.last("--max-fr")))
    for name, stage in (("--dl-no-rt", "rt_prediction"), ("--dl-no-fr", "spectrum_prediction")):
        if name in job and job.digests:
            yield name, stage, RECIPE


def _digest_settings(job: Job) -> Iterator[tuple[str, str, Any]]:
    """Unlike our recipes, DIA-NN's command line assumes no modification and no excision."""
    if job.digests:
        yield "", "digest.excise_methionine", False
    for kind, (general, common, rule) in _MODIFICATIONS.items():
        rules = job.values(general) + [rule] * (common in job)
        yield general, f"digest.{kind}_modifications", list(dict.fromkeys(rules))
    if job.digests and "--unimod4" not in job and "--fixed-mod" not in job:
        job.notes.append(
            "Cysteines are taken as unmodified. If they were alkylated, add --unimod4."
        )
    if "--cut-after" in job or "--no-cut-before" in job:
        sites = [f"{residue}*" for residue in job.last("--cut-after", "KR")]
        sites += [f"!*{residue}" for residue in job.last("--no-cut-before")]
        yield "--cut-after and --no-cut-before", "digest.protease", ",".join(sites)


def _of_flag(job: Job, given: Given) -> dict[str, Any]:
    flag, value = FLAGS[given.name], given.value
    match given.name:
        case "--cut":
            return {flag.option: value.replace("~", "!") or "none"}
        case "--matrix-spec-q":
            return {flag.option: value or 0.01}
        case "--cont-quant-exclude":
            return {flag.option: job.values(given.name)}
        case "--cal":
            return {"calibration.mass_correction": bool(int(value))}
        case "--norm-radius":
            return {"normalisation.neighbours": 2 * int(value)}
        case name if name in _ZERO_IS_AUTOMATIC and float(value) == 0:
            return {flag.option: None}
        case "--int-removal":
            return {"conflicts": RECIPE if int(value) else "none"}
        case "--pg-level":
            if int(value) not in _PROTEOTYPICITY:
                raise InputError(f"{given}: give 0 (isoforms), 1 (proteins) or 2 (genes).")
            return {"proteins.proteotypicity": _PROTEOTYPICITY[int(value)]}
        case "--learn-lib":
            stages = "spectrum_prediction", "rt_prediction"
            return dict.fromkeys(stages, RECIPE) | {f"{s}.training_library": value for s in stages}
        case "--output-headers":
            headers = [header.strip() for header in value.split(",")]
            if len(headers) > len(REPORT):
                raise InputError(f"{given}: the report has {len(REPORT)} columns. Give fewer.")
            pairs = zip(REPORT, headers, strict=False)
            return {"report.headers": {old: new for old, new in pairs if new != "*"}}
        case "--mod":
            mods = [_modification(own) for own in job.flags if own.name == "--mod"]
            return {
                "library.modifications": {name: mass for name, mass, _ in mods},
                "library.labels": [name for name, _, is_label in mods if is_label],
            }
    return {flag.option: value} if flag.option else dict(flag.sets)


def _modification(given: Given) -> tuple[str, float, bool]:
    name, mass, *rest = [*(part.strip() for part in given.value.split(",")), ""]
    if not name or not is_number(mass) or rest not in ([""], ["label", ""]):
        raise InputError(f"{given}: write NAME,MASS or NAME,MASS,label, as in UniMod:5,43.005814.")
    return name, float(mass), "label" in rest
