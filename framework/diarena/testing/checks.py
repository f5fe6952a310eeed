"""The checks that all stages share, and running them."""

import copy
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from diarena import registry
from diarena.errors import InputError, PluginError, suggestion
from diarena.implementation import Implementation
from diarena.log import muted
from diarena.progress import listening
from diarena.recipe.recipe import Recipe
from diarena.stages.checks import blamed, require
from diarena.testing import examples, label_stages, trace_stages
from diarena.testing.subject import Subject, arrays_in, same
from diarena.threads import using_threads

_PARTNER = "diann"  # supplies the other stages, and the time to compare with
_SUBJECTS: dict[str, type[Subject]] = {
    "decoys": label_stages.Decoys,
    "calibration": label_stages.Calibration,
    "extraction": trace_stages.Extraction,
    "peak_detection": trace_stages.PeakDetection,
    "scoring": trace_stages.Scoring,
    "classification": label_stages.Classification,
    "conflicts": label_stages.Conflicts,
    "fdr": label_stages.Fdr,
    "quantification": trace_stages.Quantification,
}


def check_implementation(
    stage: str, implementation: str | type | Implementation, **options: Any
) -> None:
    """Raise PluginError at the first check that fails. Give a name, a class or an instance."""
    recipe = _recipe(stage, {"use": implementation, **options})
    for check, fault in _outcomes(stage, recipe):
        if fault:
            raise PluginError(f"{fault} (check: {check})") from fault.__cause__


def check_plugin(name: str, *, stage: str | None = None) -> pd.DataFrame:
    """All checks of the implementations of that name, or of all that such a plugin offers.

    The columns are stage, name, check, passed and note. A last row gives the time, and never fails.
    """
    rows = []
    for kind, own in _offered(name, stage):
        recipe = _recipe(kind, own)
        outcomes = list(_outcomes(kind, recipe))
        for check, fault in outcomes:
            note = str(fault or "").removeprefix(f"{kind} '{own}' ")
            rows.append((kind, own, check, not fault, note.removeprefix("broke its contract: ")))
        if not outcomes[0][1]:
            ours, theirs = _seconds(kind, recipe), _seconds(kind, Recipe.load(_PARTNER))
            note = f"{ours * 1e3:.1f} ms, against {theirs * 1e3:.1f} ms for '{_PARTNER}'"
            rows.append((kind, own, "time", True, f"{note} ({ours / theirs:.2g} times)"))
    return pd.DataFrame(rows, columns=["stage", "name", "check", "passed", "note"])


def _recipe(stage: str, choice: Any) -> Recipe:
    _require_checks(stage)
    return Recipe.load(_PARTNER, {stage: choice})


def _require_checks(stage: str) -> None:
    if stage not in _SUBJECTS:
        raise InputError(f"There are no checks for '{stage}'. " + suggestion(stage, _SUBJECTS))


def _offered(name: str, stage: str | None) -> list[tuple[str, str]]:
    if stage:
        _require_checks(stage)
    offers = [
        (kind, own, plugin)
        for kind in ([stage] if stage else _SUBJECTS)
        for own, plugin in registry.providers(kind).items()
    ]
    if fault := registry.fault_of(name):
        raise PluginError(f"The plugin '{name}' cannot be used: {fault}")
    if found := [(kind, own) for kind, own, plugin in offers if name in (own, plugin)]:
        return found
    raise InputError(
        f"Nothing named '{name}' is installed for {stage or 'a stage of one run'}. "
        f"{suggestion(name, {own for _, own, _ in offers})} Install its package with pip, or add "
        "--plugin FILE.py."
    )


def _outcomes(stage: str, recipe: Recipe) -> Iterator[tuple[str, PluginError | None]]:
    """After a failure on ordinary input, the other checks would only repeat it."""
    for index, (title, check) in enumerate(_checks(_SUBJECTS[stage](recipe))):
        examples.sample.cache_clear()  # a faulty stage may have written to them
        try:
            with muted(), listening(None), using_threads(1), blamed(stage, recipe.names[stage][0]):
                check()
        except PluginError as fault:
            yield title, fault
            if not index:
                return
        else:
            yield title, None


def _checks(subject: Subject) -> Iterator[tuple[str, Callable[[], Any]]]:
    yield "shapes, types and no NaN", lambda: subject.checked(*subject.usual())
    for size in ("empty", "single", "all-zero"):
        if inputs := getattr(subject, size.replace("-", "_"), None):
            yield f"{size} input", partial(_survives, subject, inputs)
    yield "inputs left unchanged", partial(_leaves_inputs, subject)
    yield "the same result twice", partial(_repeats, subject)
    for title in ("any batch size", "known answer", "entrapment"):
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


def _seconds(stage: str, recipe: Recipe) -> float:
    """The least of a few calls, so that compiling and imports do not count."""
    subject, times = _SUBJECTS[stage](recipe), []
    with muted(), listening(None), using_threads(1):
        for _ in range(3):
            arguments, start = subject.usual(), time.perf_counter()
            subject.call(*arguments)
            times.append(time.perf_counter() - start)
    return min(times)
