"""One set of checks per stage. Each failure says what to change."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from diarena.data.arrays import Bools, Floats
from diarena.data.chromatograms import Request
from diarena.data.peaks import Peaks
from diarena.data.scores import Scores
from diarena.errors import InputError, suggestion
from diarena.log import muted
from diarena.pipeline import contracts
from diarena.pipeline.batch import Batch
from diarena.pipeline.clock import Clock
from diarena.pipeline.contracts import require
from diarena.pipeline.decoys import with_new_decoys
from diarena.pipeline.engine import Engine, by_main_score
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_search import calibrate
from diarena.pipeline.space import SearchSpace
from diarena.statistics import best_per_group, decoy_q_values
from diarena.testing import examples

_PARTNER = "diann"  # the recipe that supplies the other stages
_LEVEL = 0.05  # of the checks on error rates; at 1%, counting noise would hide a fault


def check_implementation(stage: str, name: str, **options: Any) -> None:
    """Raise PluginError if the implementation breaks the contract of its stage."""
    if stage not in _CHECKS:
        raise InputError(f"There are no checks for '{stage}'. " + suggestion(stage, _CHECKS))
    recipe = Recipe.load(_PARTNER, {stage: {"use": name, **options}})
    with muted(), contracts.blamed(stage, name):
        _CHECKS[stage](recipe)


def _arrays(value: Any) -> list[np.ndarray]:
    if isinstance(value, Batch):
        return _arrays((value.precursors, value.first, value.stop))
    if is_dataclass(value):
        return _arrays(tuple(getattr(value, field.name) for field in fields(value)))
    if isinstance(value, tuple):
        return [array for part in value for array in _arrays(part)]
    return [value] if isinstance(value, np.ndarray) else []


def _same(one: Any, other: Any, tolerance: float = 0.0) -> bool:
    ours, theirs = _arrays(one), _arrays(other)
    return len(ours) == len(theirs) and all(
        a.shape == b.shape and np.allclose(a, b, tolerance, tolerance, equal_nan=True)
        for a, b in zip(ours, theirs, strict=True)
    )


def _steadily(method: Callable[..., Any], *arguments: Any) -> Any:
    """Its result, which must be the same twice and leave the arguments as they were."""
    before = copy.deepcopy(tuple(_arrays(arguments)))
    result = method(*arguments)
    require(_same(before, arguments), "it changed its input. Copy an array before writing to it.")
    require(
        _same(result, method(*arguments)), "two calls gave two results. Seed all that is random."
    )
    return result


def _require_honest(q_value: Floats, decoy: Bools, is_true: Bools) -> None:
    called = ~decoy & (q_value <= _LEVEL)
    calls, false = int(called.sum()), int((called & ~is_true).sum())
    require(
        false <= _LEVEL * calls + 3 * np.sqrt(2 * _LEVEL * calls),
        f"{false} of {calls} calls at q <= {_LEVEL} are false. Treat targets and decoys alike.",
    )
    require(calls >= is_true.sum() / 3, f"only {calls} of {is_true.sum()} clear hits were called.")


def _engine(recipe: Recipe, example: examples.Sample) -> Engine:
    space = SearchSpace(with_new_decoys(example.library, recipe), recipe.seed)
    return Engine(space, example.run, recipe, 1, Clock())


def _batches(recipe: Recipe) -> Iterator[Batch]:
    """An ordinary one, a run of six cycles without MS1, one of a single cycle, and no signal."""
    usual = examples.sample(60)
    for example in (
        usual,
        examples.sample(60, 6, False),
        examples.sample(60, 1),
        examples.silent(usual),
    ):
        engine = _engine(recipe, example)
        yield engine.batch(engine.rows, examples.CALIBRATION)


def _any_peaks(batch: Batch) -> Peaks:
    """As any detector might give them: wide, a single point, and at both ends of the run."""
    rows = np.repeat(np.arange(len(batch)), 3)
    points = batch.points[rows]
    apex = (points - 1) * np.tile([0, 1, 2], len(batch)) // 2
    reach = rows % 3 * 4
    return Peaks.build(
        rows, apex, np.maximum(apex - reach, 0), np.minimum(apex + reach + 1, points), rows % 5 - 1
    )


def _alone(batch: Batch, peaks: Peaks, row: int) -> tuple[Batch, Peaks, Bools]:
    own = peaks.precursor == row
    return (
        batch.take(np.array([row])),
        replace(peaks.take(own), precursor=np.zeros(own.sum(), np.int32)),
        own,
    )


def _present_peaks(recipe: Recipe) -> tuple[Batch, Peaks, Floats]:
    """The true peak of each target, and its amount: 0 for an absent one."""
    example = examples.sample()
    batch = _engine(recipe, example).batch(np.arange(len(example.library)), examples.CALIBRATION)
    apex = np.round(example.rt / examples.CYCLE)
    return (
        batch,
        Peaks.build(np.arange(len(apex)), apex, apex - 3, apex + 4, 0 * apex + 1),
        example.amount,
    )


_BATCH_MESSAGE = "a precursor's result depends on the others in its batch. Mind the padding."


def _check_decoys(recipe: Recipe) -> None:
    example = examples.sample(1500, present=0.3)
    decoys, partner = _steadily(recipe.decoys.generate, example.library, 0)
    contracts.check_decoys(example.library, decoys, partner)
    require(len(decoys), "it made no decoys.")
    own, theirs = decoys.fragments, example.library.take(partner).fragments
    require(
        _same(
            (own.intensity, own.series, own.number),
            (theirs.intensity, theirs.series, theirs.number),
        ),
        "keep each of the target's intensities, on the same ion type and number.",
    )
    engine = _engine(recipe, example)
    chosen = engine.choose(engine.candidates(engine.rows, examples.CALIBRATION, ""), by_main_score)
    decoy = engine.space.decoy[chosen.row]
    is_true = ~decoy & (example.amount[engine.space.library.pairs[chosen.row]] > 0)
    _require_honest(
        decoy_q_values(chosen.score, decoy, engine.decoy_ratio(engine.rows)), decoy, is_true
    )


def _check_calibration(recipe: Recipe) -> None:
    example = examples.sample()
    found = calibrate(_engine(recipe, example))
    require(found == calibrate(_engine(recipe, example)), "two calls gave two results.")
    mz = np.array([700.0])
    off = abs(found.ms2_mass.ppm(mz, 1.0) - examples.PPM_OFFSET) * mz * 1e-6
    require(off < found.ms2_tolerance.at(mz), "the run's ions lie outside the tolerance.")
    if found.rt_map:
        error = np.abs(
            found.rt_map.to_minutes(example.library.precursors["rt"].to_numpy()) - example.rt
        )
        require(np.median(error) < 3 * examples.CYCLE, "the RT map misses the run's peptides.")
    for hard in (
        examples.silent(example),
        examples.sample(60, 6, False),
        examples.sample(present=0),
    ):
        calibrate(_engine(recipe, hard))


def _check_extraction(recipe: Recipe) -> None:
    window = examples.sample().run.windows[0]
    known, _ = window.centroids(20)
    mz = np.tile(np.array([known[len(known) // 2], 0, 5000], np.float32), (3, 1))
    request = Request(
        mz,
        np.full_like(mz, 0.002),
        np.array([18, 20, len(window)], np.int32),
        np.array([5, 1, 0], np.int32),
        6,
        True,
    )
    intensity, observed = contracts.checked_traces(
        request, _steadily(recipe.extraction.extract, window, request)
    )
    assert observed is not None
    require(
        intensity[0, 0, 2] == intensity[1, 0, 0] > 0, "column j must be the spectrum first + j."
    )
    require(abs(observed[0, 0, 2] - mz[0, 0]) <= 0.002, "give the m/z of what was found.")
    require(not intensity[:, 1:].any(), "give 0 for an ion of m/z 0, and outside the spectra.")
    require(not (intensity[1, :, 1:].any() or intensity[2].any()), "give 0 beyond a row's length.")
    require(
        ((intensity > 0) == (observed > 0)).all(),
        "give an observed m/z just where there is signal.",
    )
    for rows, ions in ((0, 3), (3, 0)):
        empty = Request(
            mz[:rows, :ions].copy(),
            mz[:rows, :ions].copy(),
            request.first[:rows],
            request.length[:rows],
            6,
            False,
        )
        contracts.checked_traces(empty, recipe.extraction.extract(window, empty))


def _check_peak_detection(recipe: Recipe) -> None:
    detect = recipe.peak_detection.detect
    for batch in _batches(recipe):
        peaks = contracts.checked_peaks(batch, _steadily(detect, batch))
        for row in range(0, len(batch), 20):
            single, expected, _ = _alone(batch, peaks, row)
            require(_same(detect(single), expected, 1e-4), _BATCH_MESSAGE)
        narrow = batch.take(slice(None))
        narrow.first, narrow.stop = batch.points // 3, batch.points // 2 + 1
        contracts.checked_peaks(narrow, detect(narrow))
    batch, true, amount = _present_peaks(recipe)
    peaks = detect(batch)
    best = peaks.take(best_per_group(peaks.precursor, peaks.evidence))
    right = (np.abs(best.apex - true.apex[best.precursor]) <= 2) & (amount[best.precursor] > 0)
    require(right.sum() > 0.7 * (amount > 0).sum(), "the highest evidence misses most clear peaks.")


def _check_scoring(recipe: Recipe) -> None:
    (scorer,) = recipe.scoring
    names = [column.name for column in scorer.columns]
    require(names and len(set(names)) == len(names), "give each column a name of its own.")
    for batch in _batches(recipe):
        peaks = _any_peaks(batch)
        values = contracts.finite(
            _steadily(scorer.score, batch, peaks), (len(peaks), len(names)), "the scores"
        )
        for row in range(0, len(batch), 20):
            single, own_peaks, own = _alone(batch, peaks, row)
            require(_same(scorer.score(single, own_peaks), values[own], 1e-3), _BATCH_MESSAGE)
    batch, peaks, amount = _present_peaks(recipe)
    main = Scores(scorer.columns, scorer.score(batch, peaks)).main
    require(
        np.median(main[amount > 0]) > np.median(main[amount == 0]),
        "the first column must be better for true peaks. Check its direction.",
    )


def _check_classification(recipe: Recipe) -> None:
    def final(scores: Scores, labels: Any) -> Floats:
        model = recipe.classification.select(scores, labels, 0)
        score = contracts.finite(
            model(scores, labels.peptide), (len(scores),), "the model's scores"
        )
        require(
            _same(model(scores.take(slice(7)), labels.peptide[:7]), score[:7], 1e-4), _BATCH_MESSAGE
        )
        return contracts.checked_final_score(
            recipe.classification.rescore(scores, labels, score, 0), len(scores)
        )

    scores, labels, is_true = examples.scored_peaks(0, 600, 2500)
    _require_honest(
        decoy_q_values(_steadily(final, scores, labels), labels.decoy), labels.decoy, is_true
    )
    for true, pairs, columns, scale in (
        (0, 1000, 40, 1),
        (10, 25, 6, 1),
        (0, 4, 1, 1),
        (0, 300, 6, 0),
    ):
        scores, labels, _ = examples.scored_peaks(1, true, pairs, columns)
        q_value = decoy_q_values(
            final(replace(scores, values=scores.values * scale), labels), labels.decoy
        )
        require(
            q_value.min() > 0.01,
            "it makes calls on a blank. Score only what it was not trained on.",
        )


def _check_conflicts(recipe: Recipe) -> None:
    for example in (examples.sample(), examples.sample(60, 6, False)):
        engine = _engine(recipe, example)
        best = engine.choose(
            engine.candidates(engine.rows, examples.CALIBRATION, ""), by_main_score
        )
        chosen = engine.chosen_peaks(best, examples.CALIBRATION, engine.rows)
        keep = contracts.shaped(
            _steadily(recipe.conflicts.resolve, chosen), (len(chosen),), "the answer", np.bool_
        )
        decoy = chosen.labels.decoy
        require(keep[~decoy].mean() > 0.8, "it removes peaks that share nothing.")
        # The same peaks under opposite labels, with so many decoys searched that all are plausible.
        halves = [np.arange(len(chosen)) % 2 == side for side in (0, 1)]
        first, second = (
            recipe.conflicts.resolve(
                replace(chosen, labels=replace(chosen.labels, decoy=half), decoy_ratio=100.0)
            )
            for half in halves
        )
        as_decoy, as_target = np.where(halves[0], first, second), np.where(halves[0], second, first)
        require(as_decoy.sum() >= as_target.sum(), "it removes decoys more readily than targets.")


def _check_fdr(recipe: Recipe) -> None:
    def q_values(score: Floats, decoy: Bools, ratio: float = 1.0) -> Floats:
        rates = _steadily(recipe.fdr.estimate, score, decoy, ratio)
        contracts.check_error_rates(rates, len(score))
        order = np.argsort(-score, kind="stable")
        steps, tied = np.diff(rates.q_value[order]), score[order][1:] == score[order][:-1]
        require((steps >= -1e-12).all(), "a better score must never have a higher q-value.")
        require(not steps[tied].any(), "equal scores must have one q-value.")
        require((rates.q_value[np.isneginf(score)] == 1).all(), "a score of -inf must have q = 1.")
        return rates.q_value

    scores, labels, is_true = examples.scored_peaks(0, 4000, 12_000)
    score, decoy = scores.values[:, :3].sum(axis=1, dtype=np.float64), labels.decoy
    _require_honest(q_values(score.round(1), decoy), decoy, is_true)
    _require_honest(q_values(np.where(~decoy & (score < 0), -np.inf, score), decoy), decoy, is_true)
    fewer = ~decoy | (labels.pair % 3 == 0)
    _require_honest(q_values(score[fewer], decoy[fewer], 1 / 3), decoy[fewer], is_true[fewer])
    for pairs, scale in ((3000, 1), (3000, 0), (25, 1), (1, 1)):
        scores, labels, _ = examples.scored_peaks(1, 0, pairs)
        q_value = q_values(scores.main.astype(np.float64) * scale, labels.decoy)
        require(
            q_value[~labels.decoy].min() > 0.01, "it makes calls on a blank, or on tied scores."
        )


def _check_quantification(recipe: Recipe) -> None:
    quantify = recipe.quantification.quantify
    for batch in _batches(recipe):
        peaks = _any_peaks(batch)
        found = _steadily(quantify, batch, peaks)
        contracts.check_quantities(batch, peaks, found)
        for row in range(0, len(batch), 20):
            single, own_peaks, own = _alone(batch, peaks, row)
            require(
                _same(quantify(single, own_peaks).quantity, found.quantity[own], 1e-3),
                _BATCH_MESSAGE,
            )
    batch, peaks, amount = _present_peaks(recipe)
    logs = np.log1p([quantify(batch, peaks).quantity[amount > 0], amount[amount > 0]])
    require(np.corrcoef(logs)[0, 1] > 0.8, "its quantities do not follow the amounts.")


_CHECKS: dict[str, Callable[[Recipe], None]] = {
    "decoys": _check_decoys,
    "calibration": _check_calibration,
    "extraction": _check_extraction,
    "peak_detection": _check_peak_detection,
    "scoring": _check_scoring,
    "classification": _check_classification,
    "conflicts": _check_conflicts,
    "fdr": _check_fdr,
    "quantification": _check_quantification,
}
