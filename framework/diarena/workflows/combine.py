"""A consensus afterwards: result folders or reports in, a result folder out."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from diarena.consensus.engines import Consensus
from diarena.consensus.sources import Source, open_source, source_names
from diarena.errors import InputError
from diarena.experiment.entrapment import EntrapmentDesign
from diarena.experiment.proteins.index import read_database
from diarena.experiment.tables import write_tables
from diarena.recipe.recipe import Overrides, Recipe, parse_overrides
from diarena.recipe.stamps import hash_of, input_hash
from diarena.store.folder import writing
from diarena.store.result import Result
from diarena.study.executors import threads_for
from diarena.threads import using_threads
from diarena.workflows.publishing import publish
from diarena.workflows.search import File, as_paths


def combine(
    results: Iterable[Result | File],
    *,
    out: File,
    combiner: str | None = None,
    fasta: File | Iterable[File] = (),
    entrapment: str | None = None,
    recipe: Recipe | File | None = None,
    overrides: Overrides = (),
    qvalue: float | None = None,
    report_decoys: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Result:
    """Combine result folders and reports into one list, write the result folder `out`, and open it.

    The arguments are the flags of `diarena combine`. Settings that are left out come from `recipe`,
    or else from the first search by name.

    Parameters
    ----------
    results
        Results, their folders, or reports of other programs.
    out
        The result folder to write.
    combiner
        "joint", "budget", "union", "intersection" or a plugin's. By default "auto".
    fasta
        Protein sequences: one FASTA file or several.
    entrapment
        Part of the name of proteins that no sample holds. They judge the result; if the inputs are
        unfiltered but share no decoys, half of them take the place of those.
    recipe
        A recipe, its name or its file.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    qvalue
        The highest q-value to report.
    report_decoys
        Report the shared decoys too.
    seed
        Fixes all that is random.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    Result
        Its `.provenance["consensus"]` names the combiner and its guarantee, and counts the classes.

    Examples
    --------
    >>> both = diarena.combine(["result", "other/report.tsv"], out="both")  # doctest: +SKIP
    """
    paths = _checked(results)
    flags = {
        "combiner": combiner,
        "report.qvalue": qvalue,
        "report.decoys": report_decoys,
        "search.seed": seed,
    }
    overrides = parse_overrides(overrides) | {k: v for k, v in flags.items() if v is not None}
    fastas = as_paths(fasta)
    read = [path / "provenance.json" if path.is_dir() else path for path in paths.values()]
    with (
        using_threads(threads_for(threads)),
        writing(Path(out), "combine", [*read, *fastas]) as folder,
    ):
        with TemporaryDirectory(dir=folder.staging) as scratch:
            with folder.clock.stage("reading"):
                sources = [open_source(name, path, Path(scratch)) for name, path in paths.items()]
                inputs = {str(path): _hash(path) for path in [*paths.values(), *fastas]}
            recipe = Recipe.load(recipe or _recipe_of(sources), overrides)
            database = read_database(fastas, recipe)
            consensus = Consensus(sources, recipe, entrapment)
            files, about = consensus.write(folder)
        stamp = hash_of([*paths, *inputs.values()])
        folder.keep_library(consensus.library, stamp)
        with folder.clock.stage("experiment"):
            design = _shared_design(paths.values())
            verdict = write_tables(
                folder.staging, consensus.library, files, recipe, database, design
            )
        checked = {"entrapment": asdict(design) | {"verdict": verdict}} if design else {}
        return publish(folder, stamp, files, recipe, {}, inputs=inputs, consensus=about, **checked)


def _checked(results: Iterable[Result | File]) -> dict[str, Path]:
    given = [results] if isinstance(results, Result | str | PathLike) else results
    paths = [result.folder if isinstance(result, Result) else Path(result) for result in given]
    if len(paths) < 2:
        raise InputError(
            "There is nothing to combine. Name at least two result folders or reports."
        )
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    return source_names(paths)


def _shared_design(paths: Iterable[Path]) -> EntrapmentDesign | None:
    """Entrapments can judge a consensus only if all its searches had the same."""
    records = [Result(p).provenance.get("entrapment") if p.is_dir() else None for p in paths]
    designs = [
        record and EntrapmentDesign(record["source"], record["ratios"]) for record in records
    ]
    return designs[0] if all(design == designs[0] for design in designs) else None


def _hash(path: Path) -> str:
    return input_hash(path / "provenance.json" if path.is_dir() else path)


def _recipe_of(sources: Sequence[Source]) -> Recipe | None:
    """The first search's; if all are searches, with each as an engine. A cut on forms stays."""
    engines = {source.name: source.recipe for source in sources if source.recipe}
    if not (first := next(iter(engines.values()), None)):
        return None
    if any(own.report.cut_peptidoforms for own in engines.values()):
        first = Recipe.load(first, {"report.cut_peptidoforms": True})
    return replace(first, engines=engines) if len(engines) == len(sources) else first
