"""Doing what a command line asks, and putting the outputs where DIA-NN would."""

import shlex
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from diarena.api import (
    InputError,
    Recipe,
    Result,
    atomic,
    convert,
    convert_library,
    library_from_results,
    log,
    predict_library,
    read_text,
    replacing,
    search,
)
from diarena_diann.command_line import libraries
from diarena_diann.command_line.job import Job
from diarena_diann.command_line.overrides import RECIPE, overrides_of

_MATRICES = ("pr_matrix", "pg_matrix", "gg_matrix", "unique_genes_matrix")
_OTHER_FORMATS = (".traml", ".pqp", ".diarena", ".parquet", ".blib")


def carry_out(job: Job) -> dict[str, str]:
    """Returns the runs that failed among good ones, each with the cause."""
    overrides, threads = overrides_of(job), job.number("--threads")
    report, out_library = Path(job.last("--out", "report.tsv")), job.out_library
    home = job.path("--out-dir") or job.path("--temp") or report.parent
    for note in job.notes:
        log.info(note)
    for warning in job.warnings:
        log.warning(warning)
    if "--convert" in job:
        own = [text for text in overrides if text.startswith("input.")]
        for file in convert(job.runs, home, overrides=own, threads=threads)["file"]:
            print(f"Wrote {file}")
        return {}
    outputs = [*_outputs(job, report).values()] if job.searches else []
    outputs += [out_library] * (job.exports or job.learns_library)
    if job.keeps_prediction and not (job.exports and job.prediction == out_library):
        outputs.append(job.prediction)
    _check_outputs(job, outputs)
    with _scratch(home if job.searches or "--temp" in job else out_library.parent) as name:
        scratch = Path(name)
        stays = job.searches and not ("--no-quant-files" in job or "--remove-quant" in job)
        folder = home / f"{report.stem}.results" if stays else scratch
        overrides = _with_filters_joined(job, overrides, folder / "inputs")
        library = _prepare_library(job, overrides, folder / "inputs")
        if not job.searches:
            return {}
        result = _search(job, library, folder, overrides)
        _publish(job, result, report)
        if job.learns_library:
            _learn_library(job, result, scratch / "found.diarena")
        return result.failed


def _with_filters_joined(job: Job, overrides: list[str], folder: Path) -> list[str]:
    """A recipe takes one file of peptides."""
    if len(files := job.values("--fasta-filter")) < 2:
        return overrides
    with atomic(joined := folder / "joined_fasta_filters.txt") as partial:
        partial.write_text("\n".join(read_text(Path(file)) for file in files), encoding="utf-8")
    key = "digest.peptide_filter="
    return [key + str(joined) if text == key + files[-1] else text for text in overrides]


def _prepare_library(job: Job, overrides: list[str], folder: Path) -> Path | None:
    """Write the libraries that need no run, and return the one to search."""
    options = Recipe.load(RECIPE, overrides).library
    reading = [text for text in overrides if text.startswith("library.")]
    library = next(iter(job.libraries), None)
    if len(job.libraries) > 1:
        library = folder / "joined.diarena"
        for warning in libraries.join(job.libraries, library, options):
            job.warnings.append(warning)
            log.warning(warning)
    source = job.fasta if job.digests or not library else [library]
    if "--prosit" in job:
        prosit = job.out_library.parent / f"{job.out_library.stem}.prosit.csv"
        predict_library(source, prosit, recipe=RECIPE, overrides=overrides, prosit=True)
        print(f"Wrote {prosit}")
    exported = library
    # A library-free search predicts for itself, so that it can adapt to the runs.
    if job.predicts and (job.exports or job.keeps_prediction or (job.searches and not job.digests)):
        exported = job.prediction if job.keeps_prediction else folder / "predicted.diarena"
        threads = job.number("--threads")
        predict_library(source, exported, recipe=RECIPE, overrides=overrides, threads=threads)
        if library and not job.digests:
            if "--dl-no-rt" in job or "--dl-no-fr" in job:
                with replacing([exported], "library predict"):
                    libraries.restore(exported, library, options, spectra="--dl-no-fr" in job)
            library = exported
    if job.exports and exported and exported != job.out_library:
        _export(job, exported, job.out_library, reading)
    if library and job.searches and ("--max-fr" in job or "--min-search-fr" in job):
        whole, library = library, folder / "trimmed.diarena"
        convert_library(
            whole,
            library,
            min_fragments=job.number("--min-search-fr") or 1,
            max_fragments=job.number("--max-fr"),
            overrides=reading,
        )
    return library


def _learn_library(job: Job, result: Result, scratch: Path) -> None:
    is_strict = "--min-fr-corr" in job or "--min-gen-fr" in job
    limits = float(job.last("--min-fr-corr", "0")), int(job.last("--min-gen-fr", "4"))
    library_from_results(
        result,
        scratch,
        qvalue=float(job.last("--out-lib-qvalue") or result.recipe.report.qvalue),
        measured_rt="--out-measured-rt" in job,
        restrict_fragments="--gen-fr-restriction" in job,
        clean_ions=limits if is_strict else None,
        threads=job.number("--threads"),
    )
    _export(job, scratch, job.out_library)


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
    places["report.parquet"] = report.parent / f"{report.stem}.parquet"
    is_text = report.suffix != ".parquet" and "--no-main-report" not in job
    return places | ({"report.tsv": report} if is_text else {})


def _check_outputs(job: Job, outputs: list[Path]) -> None:
    """Before the work, which would otherwise be lost."""
    inputs = [*job.runs, *job.fasta, *job.libraries]
    inputs += map(Path, job.values("--learn-lib") + job.values("--fasta-filter"))
    taken = {path.resolve() for path in inputs}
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
    places = _outputs(job, report)
    made = {"log.txt", *result.provenance["files"]}  # others were turned off with --set
    wanted = {own: place for own, place in places.items() if own in made}
    with replacing(wanted.values(), "diann"):
        for own, place in wanted.items():
            with atomic(place) as partial:
                if own == "log.txt":
                    lines = [*job.notes, *(f"Warning: {text}" for text in job.warnings), ""]
                    notes = "\n".join(lines).encode(errors="backslashreplace")
                    partial.write_bytes(notes + (result.folder / own).read_bytes())
                else:
                    shutil.copyfile(result.folder / own, partial)
    print(f"The report is {[*places.values()][-1]}")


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
