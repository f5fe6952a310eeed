"""What the page says in words: of each data set, of its terms, and a paragraph for a paper."""

from collections.abc import Iterable

from ..judging import Benchmark
from ..metrics.counting import repeats
from ..metrics.samples import unit
from ..suite.methods import Method
from ..suite.reading import Suite
from .columns import DEPTHS
from .ranking import outcomes

TERMS = {
    "Call": "A precursor, which is a peptide at one charge, that a method reports in a run.",
    "q-value, FDR": "A method's own claim: of its calls at q ≤ 0.01, it expects 1% to be false. "
    "That expected share is the false discovery rate.",
    "FDP": "The false discovery proportion: the share of a list that is in fact false.",
    "r": "The entrapments that were searched for, per other precursor. No stage is told which "
    "they are.",
    "Seed": "Of simulated data, a new sample. Of real data, the same spectra searched with other "
    "random choices.",
    "Interval": "The range in small print, at 95% confidence.",
}


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def _size(result: Benchmark, dataset: str) -> str:
    """Empty if no method finished."""
    for outcome in outcomes(result, dataset).values():
        runs, seeds = (outcome.runs[column].nunique() for column in ("Run", "Seed"))
        text = _counted(runs, "run") + f" for each of {seeds} seeds" * (seeds > 1)
        return text + (f", with entrapments at r = {outcome.ratio:.3g}" if outcome.ratio else "")
    return ""


def facts(result: Benchmark, dataset: str) -> str:
    if not (found := outcomes(result, dataset)):
        return "No method finished."
    runs, depth = next(iter(found.values())).runs, result.ranking(dataset).attrs["depth"]
    text = f"{_size(result, dataset)}. " + "Counts are means per run. " * (len(runs) > 1)
    if depth:
        text += f"Methods are ranked by “{DEPTHS[depth].title}”, with invalid ones last. "
    if depth == "precursors":
        text += "Without entrapments or a truth, this rewards a method that claims too much. "
    if len(runs) > 1:
        text += f"Intervals of depth are over the {unit(runs).lower()}s. "
    if repeats(runs) > 1 and unit(runs) == "Seed":
        text += (
            "These search the same spectra and entrapments, so the intervals show the chance in a "
            "search, and not whether a difference holds in other runs."
        )
    return text.strip()


def _described(method: Method) -> str:
    if method.recipe:
        return method.name
    if method.program:
        return f"{method.name} ({method.version})"
    if method.union:
        return f"{method.name} (the union of {listed(method.union)})"
    return f"{method.name} ({'an imported report' if method.reports else 'an outside program'})"


def methods_paragraph(suite: Suite, result: Benchmark, version: str) -> str:
    """Only what was done: a method that did not finish is named as such."""
    done = {trial.method for trial in result.trials if trial.outcome}
    methods = [_described(method) for method in suite.methods.values() if method.name in done]
    sizes = {name: size for name in suite.datasets if (size := _size(result, name))}
    if not methods:
        return f"No method finished in Diarena {version}."
    data = [
        f"{name} ({'simulated; ' * bool(suite.datasets[name].designs)}{size})"
        for name, size in sizes.items()
    ]
    measured, said = {*result.results["metric"]}, []
    said.append(f"Diarena {version} was used to evaluate {listed(methods)} on {listed(data)}.")
    if unfinished := [f"{t.method} on {t.dataset}" for t in result.trials if not t.outcome]:
        said.append(f"There is no result for {listed(unfinished)}.")
    if skipped := [m.name for m in suite.methods.values() if m.skipped and not m.union]:
        said.append(f"{listed(skipped)} {'were' if skipped[1:] else 'was'} not installed.")
    said.append("Precursors were counted in each run at q ≤ 0.01.")
    if "fdp_combined" in measured:
        said.append(
            "The false discovery proportion (FDP) was estimated from entrapments, by the lower "
            f"bound and the combined{' and paired' * ('fdp_paired' in measured)} estimate of Wen "
            "et al. 2025 (doi:10.1038/s41592-025-02719-x), with Clopper-Pearson 95% intervals "
            "that were widened where a precursor recurred."
        )
    depths = {result.ranking(name).attrs["depth"] for name in sizes}
    if "right_at_true_fdr1" in depths:
        said.append(
            "Where the truth was known, depth was the number of right calls per run at a true FDP "
            "of 1%."
        )
    if "precursors_at_equal_fdp" in depths:
        said.append(
            "Without a known truth, depth was the number of calls of the sample's species per run "
            "at a combined estimate of 1%."
        )
    if overs := sorted({*result.differences.dropna(subset="low")["over"]}):
        said.append(
            f"Differences between methods have paired Student's 95% intervals over "
            f"{' or '.join(overs)}, uncorrected for multiple comparisons."
        )
    if "precursor_ratios" in measured:
        said.append(
            "Ratios between mixtures were judged as in LFQbench (Navarro et al. 2016, "
            "doi:10.1038/nbt.3685)."
        )
    return " ".join(said)
