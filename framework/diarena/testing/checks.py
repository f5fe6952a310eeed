"""The checks that all stages share, and running them."""

import copy
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from diarena import registry
from diarena.errors import InputError, PluginError, suggestion
from diarena.hookspecs import KINDS
from diarena.implementation import Implementation
from diarena.log import muted
from diarena.progress import listening
from diarena.recipe.recipe import CHOICES, Overrides, Recipe, parse_overrides
from diarena.stages.checks import blamed, require
from diarena.testing import (
    alignment,
    combiners,
    examples,
    experiment_stages,
    label_stages,
    peptidoforms,
    predictors,
    score_stages,
    study_stages,
    trace_stages,
)
from diarena.testing.subject import Subject, arrays_in, same
from diarena.threads import using_threads

_PARTNER = "diann"  # supplies the other stages, and the time to compare with
_SUBJECTS: dict[str, type[Subject]] = {
    "decoys": label_stages.Decoys,
    "calibration": label_stages.Calibration,
    "extraction": trace_stages.Extraction,
    "peak_detection": trace_stages.PeakDetection,
    "scoring": trace_stages.Scoring,
    "joint_scoring": trace_stages.JointScoring,
    "classification": score_stages.Classification,
    "conflicts": label_stages.Conflicts,
    "fdr": score_stages.Fdr,
    "peptidoforms": peptidoforms.Localisation,
    "quantification": trace_stages.Quantification,
    "spectrum_prediction": predictors.SpectrumPrediction,
    "rt_prediction": predictors.RtPrediction,
    "mobility_prediction": predictors.MobilityPrediction,
    "peak_translation": label_stages.PeakTranslation,
    "screen": study_stages.Screening,
    "alignment": alignment.Aligning,
    "refinement": study_stages.Refining,
    "combiner": combiners.Combining,
    "normalisation": experiment_stages.Normalisation,
    "protein_inference": experiment_stages.Inference,
    "protein_fdr": experiment_stages.ProteinErrorRates,
    "protein_quantities": experiment_stages.ProteinQuantities,
}
OWN_CHECKS = (
    *("any batch size", "any number of threads", "known answer", "entrapment"),
    *("blind to sequences", "three decoys per target"),
)
"""A subject has those that suit its stage, as methods of the same name."""


def check_implementation(
    stage: str, implementation: str | type | Implementation, **options: Any
) -> None:
    """Run a stage's checks on one implementation, and raise at the first that fails.

    Parameters
    ----------
    stage
        A key of a recipe that names an implementation, such as "scoring".
    implementation
        Its name, its class or an instance.
    **options
        Its options.

    Returns
    -------
    None
        If every check passes.

    Raises
    ------
    PluginError
        Names the check, and says what to change.

    Examples
    --------
    >>> from diarena.testing import check_implementation
    >>> check_implementation("protein_fdr", "decoys", picked=True)
    """
    _require_checks(stage)
    recipe = Recipe.load(_PARTNER, {stage: {"use": implementation, **options}})
    with _subject(stage, recipe) as subject:
        for check, fault in _outcomes(stage, subject):
            if fault:
                raise PluginError(f"{fault} (check: {check})") from fault.__cause__


def check_plugin(name: str, *, stage: str | None = None, overrides: Overrides = ()) -> pd.DataFrame:
    """Run all checks of the implementations of a name, or of all that a plugin offers.

    Parameters
    ----------
    name
        Of an implementation or a plugin.
    stage
        Check only this stage.
    overrides
        Options, as for `--set`: "STAGE.OPTION=VALUE" texts, or a mapping with such keys.

    Returns
    -------
    pandas.DataFrame
        A row for each check that ran, with the columns stage, name, check, passed and note. An
        implementation's last row gives its time, and never fails. `attrs["skipped"]` lists what
        was not checked, and why.

    Raises
    ------
    InputError
        If nothing of that name can be checked, or an option is wrong.

    Examples
    --------
    >>> from diarena.testing import check_plugin
    >>> table = check_plugin("top", overrides=["protein_quantities.n=3"])
    >>> bool(table["passed"].all()), table.attrs["skipped"]
    (True, [])
    """
    recipes, skipped = _planned(_offered(name, stage), overrides)
    if not recipes:
        raise InputError(f"Nothing of '{name}' can be checked. {' '.join(skipped)}")
    rows = []
    for (kind, own), recipe in recipes.items():
        with _subject(kind, recipe) as subject:
            outcomes = list(_outcomes(kind, subject))
            for check, fault in outcomes:
                note = str(fault or "").removeprefix(f"{kind} '{own}' ")
                rows.append(
                    (kind, own, check, not fault, note.removeprefix("broke its contract: "))
                )
            if outcomes[0][1]:
                skipped.append(f"{kind} '{own}': the other checks wait for the first to pass.")
            else:
                rows.append((kind, own, "time", True, _timing(kind, subject)))
            if reason := subject.unchecked():
                skipped.append(f"{kind} '{own}': {reason}")
    table = pd.DataFrame(rows, columns=["stage", "name", "check", "passed", "note"])
    table.attrs["skipped"] = skipped
    return table


def _require_checks(stage: str) -> None:
    if stage not in _SUBJECTS:
        raise InputError(f"There are no checks for '{stage}'. " + suggestion(stage, _SUBJECTS))


def _offered(name: str, stage: str | None) -> list[tuple[str, str]]:
    if stage:
        _require_checks(stage)
    offers = [
        (kind, own, plugin)
        for kind in dict.fromkeys([*CHOICES, *KINDS])
        for own, plugin in registry.providers(kind).items()
    ]
    if fault := registry.fault_of(name):
        raise PluginError(f"The plugin '{name}' cannot be used: {fault}")
    found = [(kind, own) for kind, own, plugin in offers if name in (own, plugin)]
    if not found:
        raise InputError(
            f"Nothing named '{name}' is installed. "
            f"{suggestion(name, {own for kind, own, _ in offers if stage in (None, kind)})} "
            "Install its package with pip, or add --plugin FILE.py."
        )
    if wanted := [(kind, own) for kind, own in found if stage in (None, kind)]:
        return wanted
    kinds = ", ".join(dict.fromkeys(kind for kind, _ in found))
    raise InputError(f"'{name}' is installed for {kinds}, not for {stage}. Change --stage.")


def _planned(
    offers: list[tuple[str, str]], overrides: Overrides
) -> tuple[dict[tuple[str, str], Recipe], list[str]]:
    """The recipe for each offer that can be checked, and the reasons for skipping the others."""
    options: dict[str, dict[str, Any]] = {kind: {} for kind, _ in offers if kind in _SUBJECTS}
    for key, value in parse_overrides(overrides).items():
        kind, _, option = key.partition(".")
        if kind not in options or not option:
            raise InputError(
                f"--set {key}: that is no option of what is checked. Write STAGE.OPTION=VALUE, "
                f"with one of these stages: {', '.join(options) or 'none'}."
            )
        options[kind][option] = value
    fields = {
        (kind, own): registry.find(kind, own).model_fields
        for kind, own in offers
        if kind in options
    }
    recipes, skipped = {}, []
    for kind, own in offers:
        if kind not in options:
            skipped.append(f"{kind} '{own}': there are no checks for {kind}. Test it by using it.")
            continue
        # Of several implementations of a stage, each takes its own options. One that none has
        # goes to all, so that the recipe refuses it.
        known = {option for key, names in fields.items() if key[0] == kind for option in names}
        mine = fields[kind, own]
        given = {key: v for key, v in options[kind].items() if key in mine or key not in known}
        needed = [key for key, field in mine.items() if field.is_required() and key not in given]
        if needed and given.keys() <= known:
            flags = " ".join(f"--set {kind}.{option}=VALUE" for option in needed)
            skipped.append(f"{kind} '{own}': it needs options. Add {flags}.")
        else:
            recipes[kind, own] = Recipe.load(_PARTNER, {kind: {"use": own, **given}})
    return recipes, skipped


@contextmanager
def _subject(stage: str, recipe: Recipe) -> Iterator[Subject]:
    subject = _SUBJECTS[stage](recipe)
    with subject.resources:
        yield subject


def _outcomes(stage: str, subject: Subject) -> Iterator[tuple[str, PluginError | None]]:
    """After a failure on ordinary input, the other checks would only repeat it."""
    for index, (title, check) in enumerate(_checks(subject)):
        yield title, (fault := _fault(stage, subject, check))
        if fault and not index:
            return


def _fault(stage: str, subject: Subject, check: Callable[[], Any]) -> PluginError | None:
    examples.sample.cache_clear()  # a faulty stage may have written to them
    name = subject.recipe.names[stage][0]
    try:
        with muted(), listening(None), using_threads(1), blamed(stage, name):
            check()
    except PluginError as fault:
        return fault
    return None


def _checks(subject: Subject) -> Iterator[tuple[str, Callable[[], Any]]]:
    yield "shapes, types and no NaN", lambda: subject.checked(*subject.usual())
    for size in ("empty", "single", "all-zero"):
        if inputs := getattr(subject, size.replace("-", "_"), None):
            yield f"{size} input", partial(_survives, subject, inputs)
    yield "inputs left unchanged", partial(_leaves_inputs, subject)
    yield "the same result twice", partial(_repeats, subject)
    for title in OWN_CHECKS:
        if check := getattr(subject, title.replace(" ", "_"), None):
            yield title, check


def _survives(subject: Subject, inputs: Callable[[], list[tuple[Any, ...]]]) -> None:
    for arguments in inputs():
        try:
            subject.checked(*arguments)
        except (ArithmeticError, LookupError, ValueError) as error:
            require(False, f"it raised {error!r}. Return a result of the usual form here too.")


def _leaves_inputs(subject: Subject) -> None:
    arguments = subject.usual()
    before = copy.deepcopy(tuple(arrays_in(arguments)))
    subject.checked(*arguments)
    require(same(before, arguments), "it changed its input. Copy an array before writing to it.")


def _repeats(subject: Subject) -> None:
    first = copy.deepcopy(subject.checked(*subject.usual()))
    examples.sample.cache_clear()
    require(
        same(first, subject.checked(*subject.usual())),
        "two calls gave two results. Seed all that is random, and keep no state between calls.",
    )


def _timing(stage: str, subject: Subject) -> str:
    with _subject(stage, Recipe.load(_PARTNER)) as partner:
        ours, theirs, name = _seconds(subject), _seconds(partner), partner.recipe.names[stage][0]
    note = f"{ours * 1e3:.1f} ms, against {theirs * 1e3:.1f} ms for '{name}'"
    return f"{note} ({ours / theirs:.2g} times)"


def _seconds(subject: Subject) -> float:
    """The least of a few calls, so that compiling and imports do not count."""
    times = []
    with muted(), listening(None), using_threads(1):
        for _ in range(3):
            arguments, start = subject.usual(), time.perf_counter()
            subject.call(*arguments)
            times.append(time.perf_counter() - start)
    return min(times)
