"""Doing what a command line asks, and putting the outputs where DIA-NN would."""

import shlex
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from diarena.api import (
    InputError,
    Result,
    atomic,
    convert,
    convert_library,
    library_from_results,
    log,
    predict_library,
    search,
)
from diarena_diann.command_line.job import Job
from diarena_diann.command_line.overrides import RECIPE, overrides_of

_MATRICES = ("pr_matrix", "pg_matrix", "gg_matrix", "unique_genes_matrix")
_OTHER_FORMATS = (".traml", ".pqp", ".diarena")


def carry_out(job: Job) -> dict[str, str]:
    """Returns the runs that failed among good ones, each with the cause."""
    overrides, threads = overrides_of(job), job.number("--threads")
    report, out_library = (
        Path(job.last("--out", "report.tsv")),
        Path(job.last("--out-lib", "lib.tsv")),
    )
    home = job.path("--temp") or report.parent
    for note in job.notes:
        log.info(note)
    if "--convert" in job:
        own = [text for text in overrides if text.startswith("input.")]
        for file in convert(job.runs, home, overrides=own, threads=threads)["file"]:
            print(f"Wrote {file}")
        return {}
    outputs = [*_outputs(job, report).values()] if job.searches else []
    writes_library = job.exports or job.learns_library
    _check_outputs(job, outputs + [out_library] * writes_library)
    library = job.library
    source = job.fasta if job.digests or not library else [library]
    if "--prosit" in job:
        prosit = out_library.parent / f"{out_library.stem}.prosit.csv"
        predict_library(source, prosit, recipe=RECIPE, overrides=overrides, prosit=True)
        print(f"Wrote {prosit}")
    if not (job.searches or writes_library):
        return {}
    with _scratch(home if job.searches or "--temp" in job else out_library.parent) as name:
        scratch = Path(name)
        folder = scratch if "--no-quant-files" in job else home / f"{report.stem}.results"
        # A library-free search predicts for itself, so that it can adapt to the runs.
        if job.predicts and (job.exports or not job.digests):
            made = (folder if job.searches else scratch) / "predicted.diarena"
            predict_library(source, made, recipe=RECIPE, overrides=overrides, threads=threads)
            library = library if job.digests else made
            if job.exports:
                _export(job, made, out_library)
        elif job.exports and library:
            _export(job, library, out_library, [o for o in overrides if o.startswith("library.")])
        if not job.searches:
            return {}
        result = _search(job, library, folder, overrides)
        _publish(job, result, report)
        if job.learns_library:
            library_from_results(
                result,
                scratch / "found.diarena",
                qvalue=result.recipe.report.qvalue,
                measured_rt="--out-measured-rt" in job,
                restrict_fragments="--gen-fr-restriction" in job,
                threads=threads,
            )
            _export(job, scratch / "found.diarena", out_library)
        return result.failed


def _outputs(job: Job, report: Path) -> dict[str, Path]:
    """Where each file of the result folder goes."""
    names = {"report.genes.tsv": "genes.tsv", "log.txt": "log.txt", "qc.html": "qc.html"}
    names |= {} if "--no-stats" in job else {"stats.tsv": "stats.tsv"}
    names |= {"qc.pdf": "pdf"} if "--pdf" in job else {}
    names |= {f"report.{name}.tsv": f"{name}.tsv" for name in _MATRICES if "--matrices" in job}
    places = {own: report.parent / f"{report.stem}.{end}" for own, end in names.items()}
    if genes := job.path("--out-gene"):
        places["report.genes.tsv"] = genes
    # The report comes last, since scripts take it as the sign that all is done.
    return places | {f"report.{'parquet' if report.suffix == '.parquet' else 'tsv'}": report}


def _check_outputs(job: Job, outputs: list[Path]) -> None:
    """Before the work, which would otherwise be lost."""
    inputs = [*job.runs, *job.fasta, *map(job.path, ("--lib", "--learn-lib", "--fasta-filter"))]
    taken = {path.resolve() for path in inputs if path}
    for path in outputs:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file, as in {path / 'NAME.tsv'}.")
        if path.resolve() in taken:
            raise InputError(f"{path}: it is also an input or another output. Choose another name.")
        if not (existing := next(p for p in path.absolute().parents if p.exists())).is_dir():
            raise InputError(f"{path}: {existing} is a file, not a folder. Choose another place.")
        taken.add(path.resolve())


def _scratch(folder: Path) -> "TemporaryDirectory[str]":
    """Beside the outputs, since the system's temporary folder is often small."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return TemporaryDirectory(prefix=".diarena-", dir=folder, ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another."
        ) from None


def _search(job: Job, library: Path | None, folder: Path, overrides: list[str]) -> Result:
    words = ["diarena", "search", *job.runs, *(["--library", library] if library else [])]
    words += [word for fasta in job.fasta for word in ("--fasta", fasta)]
    words += ["--out", folder, "--recipe", RECIPE]
    words += [word for text in overrides for word in ("--set", text)]
    job.notes.append(f"The same search: {shlex.join(map(str, words))}")
    log.info(job.notes[-1])
    return search(
        job.runs,
        out=folder,
        library=library,
        fasta=job.fasta,
        recipe=RECIPE,
        overrides=overrides,
        threads=job.number("--threads"),
    )


def _publish(job: Job, result: Result, report: Path) -> None:
    for own, place in _outputs(job, report).items():
        if own != "log.txt" and own not in result.provenance["files"]:
            continue  # turned off with --set
        with atomic(place) as partial:
            if own == "log.txt":
                notes = "".join(f"{note}\n" for note in job.notes).encode(errors="backslashreplace")
                partial.write_bytes(notes + (result.folder / own).read_bytes())
            else:
                shutil.copyfile(result.folder / own, partial)
    print(f"The report is {report}")


def _export(job: Job, source: Path, target: Path, overrides: list[str] | None = None) -> None:
    is_other = target.suffix.lower() in _OTHER_FORMATS
    convert_library(
        source,
        target,
        format=None if is_other else "tsv",
        min_fragments=job.number("--min-fr") or 1,
        max_fragments=job.number("--max-fr"),
        overrides=overrides or (),
    )
