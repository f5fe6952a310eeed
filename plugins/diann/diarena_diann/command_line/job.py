"""What a DIA-NN command line asks for: its files, its tasks, and the flags that bear on them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from diarena.api import InputError, run_name
from diarena_diann.command_line.flags import FLAGS
from diarena_diann.command_line.parsing import parse, refuse_dia, with_files_read

_LIBRARY_START = b"\x89DIARENA library"
_WITHOUT = {
    "convert": "no run is converted (--convert)",
    "fragments": "no library is searched or written",
    "search": "no run is searched",
    "digest": "no FASTA file is digested (--fasta-search or --reannotate)",
    "prediction": "nothing is predicted (--fasta-search)",
    "export": "no library is written (--gen-spec-lib)",
    "results": "no library is made from runs (--gen-spec-lib)",
}
# A flag, and those that it leaves with nothing to do.
_OUTRANKS = {
    "--predictor": ("--learn-lib",),
    "--learn-lib": ("--dl-no-rt", "--dl-no-fr"),
    "--no-nn": ("--nn-bagging", "--nn-epochs", "--nn-cross-val"),
    "--no-prot-inf": ("--no-swissprot", "--relaxed-prot-inf"),
    "--no-norm": (
        "--norm-fraction",
        "--norm-radius",
        "--global-norm",
        "--no-rt-norm",
        "--sig-norm",
    ),
    "--global-norm": ("--norm-radius",),
    "--no-rt-norm": ("--norm-radius",),
    "--no-rt-window": ("--rt-window-force",),
    "--no-calibration": ("--cal",),
    "--gen-fr-restriction": ("--min-fr-corr", "--min-gen-fr"),
    "--cut": ("--cut-after", "--no-cut-before"),
}


class Job:
    """A command line that makes sense. `flags` are those that have an effect."""

    def __init__(self, arguments: Sequence[str]) -> None:
        flags = with_files_read(parse(arguments))
        self.flags = [
            given
            for given in flags
            if given.value or given.name == "--cut" or FLAGS[given.name].value in ("", "[X]")
        ]
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.runs = list(self._runs())
        self.libraries = [self._library(Path(name)) for name in dict.fromkeys(self.values("--lib"))]
        self.fasta = [Path(value) for value in self.values("--fasta")]
        self.searches = bool(self.runs) and "--convert" not in self
        self.digests = "--fasta-search" in self or ("--prosit" in self and not self.libraries)
        self.predicts = "--fasta-search" in self or "--predictor" in self
        self.learns_library = self.searches and (
            "--gen-spec-lib" in self or "--gen-fr-restriction" in self
        )
        self.exports = "--export-library" in self or ("--gen-spec-lib" in self and not self.runs)
        self.out_library = Path(self.last("--out-lib", "lib.tsv"))
        self.keeps_prediction = "--predictor" in self and (
            not self.runs or "--out-lib" in self or "--gen-spec-lib" in self
        )
        if self.keeps_prediction and not self.runs:
            is_speclib = self.out_library.suffix.lower() == ".speclib"
            self.exports = (self.exports or "--out-lib" in self) and not is_speclib
        self._check()
        self._check_values()
        self._drop_needless()

    def __contains__(self, name: str) -> bool:
        return any(given.name == name for given in self.flags)

    def values(self, name: str) -> list[str]:
        return [given.value for given in self.flags if given.name == name]

    def last(self, name: str, default: str = "") -> str:
        return [default, *self.values(name)][-1]

    def path(self, name: str) -> Path | None:
        return Path(self.last(name)) if name in self else None

    def number(self, name: str) -> int | None:
        return int(self.last(name)) if name in self else None

    @property
    def prediction(self) -> Path:
        """In place of DIA-NN's NAME.predicted.speclib."""
        name = self.out_library.stem.removesuffix(".predicted")
        return self.out_library.parent / f"{name}.predicted.diarena"

    def _library(self, path: Path) -> Path:
        """A script's next line names the prediction as DIA-NN would have written it."""
        own = path.parent / f"{path.stem}.diarena"
        if path.name.endswith(".predicted.speclib") and own.exists() and not path.exists():
            self.notes.append(f"{own} is read in place of {path}.")
            return own
        return path

    def _runs(self) -> Iterator[Path]:
        for value in self.values("--f"):
            refuse_dia(name := self.last("--prefix") + value + self.last("--ext"))
            yield Path(name)
        for folder in self.values("--dir"):
            yield from self._runs_in(Path(folder), nested=False)
        for folder in self.values("--dir-all"):
            yield from self._runs_in(Path(folder), nested=True)

    def _runs_in(self, folder: Path, nested: bool) -> list[Path]:
        try:
            found = list(_named_as_runs(folder, nested))
        except OSError as error:
            raise InputError(f"--dir {folder}: {error.strerror}. Name a folder of runs.") from None
        runs = [entry for entry in found if entry.suffix.lower() != ".dia"]
        for converted in sorted({*found} - {*runs}):
            if run_name(converted.with_suffix("")) not in map(run_name, runs):
                refuse_dia(str(converted))
            self.notes.append(f"{converted} is left out, since its original is searched.")
        if not runs:
            raise InputError(f"--dir {folder}: it holds no run, such as an mzML file. Check it.")
        return runs

    def _check(self) -> None:
        others = ["--gen-spec-lib", "--export-library", "--prosit", "--fasta-search", "--predictor"]
        if "--convert" in self:
            if not self.runs:
                raise InputError("--convert: there is no run. Name some with --f or --dir.")
            unused = [*others, "--lib", "--fasta", "--out-lib"]
            self._drop(unused, "--convert does nothing else")
            self.digests = self.predicts = self.exports = self.keeps_prediction = False
            return
        needs_library = self.runs or self.exports or self.keeps_prediction
        if not (needs_library or "--prosit" in self):
            raise InputError(
                "There is nothing to do. Name runs with --f FILE or --dir DIR, or ask for a "
                "library with --gen-spec-lib."
            )
        if self.digests and not self.fasta:
            raise InputError("There is nothing to digest. Add --fasta FILE, or give --lib FILE.")
        if not self.libraries and "--fasta-search" not in self and needs_library:
            raise InputError(
                "There is no library. Give --lib FILE, or --fasta FILE --fasta-search."
            )
        if (
            self.libraries
            and self.digests
            and (self.exports or "--prosit" in self or not self.runs)
        ):
            raise InputError("--lib and --fasta-search are joined only in a search. Give one.")
        if self.exports and self.learns_library:
            raise InputError(
                "--export-library and a library from the runs would both be written to --out-lib. "
                "Ask for one at a time."
            )
        if self.out_library.suffix.lower() == ".speclib" and (self.exports or self.learns_library):
            raise InputError(
                f"--out-lib {self.out_library}: Diarena reads this format but does not write it. "
                "End the name in .tsv or .parquet, which DIA-NN reads too, or in .diarena."
            )

    def _check_values(self) -> None:
        if "--no-rt-norm" in self and "--sig-norm" in self:
            raise InputError("--sig-norm normalises by RT too, against --no-rt-norm. Give one.")
        if "--dl-no-rt" in self and "--dl-no-fr" in self:
            raise InputError("--dl-no-rt and --dl-no-fr leave nothing to predict. Give one.")
        if "--min-search-fr" in self and self.digests:
            raise InputError("--min-search-fr applies to --lib, not to a digest. Leave it out.")
        for name in ("--out-lib-qvalue", "--min-fr-corr"):
            if not 0 < float(self.last(name, "1")) <= 1:
                raise InputError(f"{name} {self.last(name)}: give a number above 0 and at most 1.")
        if self.number("--threads") == 0 or self.number("--max-fr") == 0:
            raise InputError("--threads and --max-fr cannot be 0. Give 1 or more.")
        for name in ("--min-fr", "--min-search-fr"):
            if "--max-fr" in self and int(self.last(name, "0")) > int(self.last("--max-fr")):
                raise InputError(f"{name} is above --max-fr, which leaves no precursor. Lower it.")

    def _drop(self, names: Sequence[str], reason: str) -> None:
        for name in filter(self.__contains__, names):
            self.notes.append(f"{name} is needless here: {reason}.")
        self.flags = [given for given in self.flags if given.name not in names]

    def _drop_needless(self) -> None:
        writes = self.exports or self.learns_library or self.keeps_prediction
        applies = {
            "any": True,
            "convert": "--convert" in self,
            "fragments": self.searches or writes,
            "search": self.searches,
            "digest": self.digests or (self.searches and "--reannotate" in self),
            "prediction": self.predicts,
            "export": writes or "--prosit" in self,
            "results": self.learns_library,
        }
        for name in dict.fromkeys(given.name for given in self.flags):
            flag = FLAGS[name]
            if flag.status == "needless":
                self._drop([name], flag.effect[0].lower() + flag.effect[1:])
            elif flag.status == "warned":
                self.warnings.append(f"{name} is not carried out. {flag.effect}.")
                self.flags = [given for given in self.flags if given.name != name]
            elif not applies[flag.scope]:
                self._drop([name], _WITHOUT[flag.scope])
        for name in filter(self.__contains__, _OUTRANKS):
            self._drop(_OUTRANKS[name], f"{name} outranks it")
        if not (self.searches or self.digests):
            self._drop(["--fasta"], "proteins are annotated only in a search")
        if not (self.exports or self.learns_library):
            self._drop(["--min-fr"], _WITHOUT["export"])


def _named_as_runs(folder: Path, nested: bool) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith(".") or _is_library(entry):
            continue
        if run_name(entry) != entry.name.removesuffix(".gz").removesuffix(".bz2"):
            yield entry
        # A result folder holds libraries under the suffix of stored runs.
        elif nested and entry.is_dir() and not (entry.is_symlink() or _is_result(entry)):
            yield from _named_as_runs(entry, nested)


def _is_result(folder: Path) -> bool:
    is_put_aside = folder.name == "replaced" and (folder.parent / ".diarena-written.json").exists()
    return is_put_aside or folder.suffix == ".results" or (folder / "recipe.yaml").exists()


def _is_library(entry: Path) -> bool:
    """Such as an earlier line's NAME.predicted.diarena, which has the suffix of a stored run."""
    if entry.suffix != ".diarena":
        return False
    with suppress(OSError), entry.open("rb") as stream:
        return stream.read(len(_LIBRARY_START)) == _LIBRARY_START
    return False
