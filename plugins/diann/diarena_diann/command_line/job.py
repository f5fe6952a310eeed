"""What a DIA-NN command line asks for: its files, its tasks, and the flags that bear on them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from diarena.api import InputError, run_name
from diarena_diann.command_line.flags import FLAGS
from diarena_diann.command_line.parsing import parse, refuse_dia, with_files_read

_WITHOUT = {
    "search": "no run is searched",
    "digest": "no FASTA file is digested (--fasta-search or --reannotate)",
    "prediction": "nothing is predicted (--fasta-search)",
    "export": "no library is written (--gen-spec-lib)",
    "results": "no library is made from runs (--gen-spec-lib)",
}
# A flag, and those that it leaves with nothing to do.
_OUTRANKS = {
    "--predictor": ("--learn-lib",),
    "--no-nn": ("--nn-bagging", "--nn-epochs", "--nn-cross-val"),
    "--no-prot-inf": ("--no-swissprot",),
    "--no-norm": ("--norm-fraction", "--global-norm", "--sig-norm"),
    "--cut": ("--cut-after", "--no-cut-before"),
}


class Job:
    """A command line that makes sense. `flags` are those that have an effect."""

    def __init__(self, arguments: Sequence[str]) -> None:
        flags = with_files_read(parse(arguments))
        self.flags = [
            given
            for given in flags
            if given.value or given.name == "--cut" or not FLAGS[given.name].value
        ]
        self.notes: list[str] = []
        self.runs = list(self._runs())
        self.library = self.path("--lib")
        self.fasta = [Path(value) for value in self.values("--fasta")]
        self.searches = bool(self.runs) and "--convert" not in self
        self.digests = "--fasta-search" in self or ("--prosit" in self and not self.library)
        self.predicts = "--fasta-search" in self or "--predictor" in self
        self.learns_library = self.searches and (
            "--gen-spec-lib" in self or "--gen-fr-restriction" in self
        )
        self.exports = "--export-library" in self or ("--gen-spec-lib" in self and not self.runs)
        self._check()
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

    def _runs(self) -> Iterator[Path]:
        for value in self.values("--f"):
            refuse_dia(name := self.last("--prefix") + value + self.last("--ext"))
            yield Path(name)
        for folder in self.values("--dir"):
            yield from self._runs_in(Path(folder))

    def _runs_in(self, folder: Path) -> list[Path]:
        try:
            entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
        except OSError as error:
            raise InputError(f"--dir {folder}: {error.strerror}. Name a folder of runs.") from None
        unpacked = {entry: entry.name.removesuffix(".gz").removesuffix(".bz2") for entry in entries}
        found = [entry for entry in entries if run_name(entry) != unpacked[entry]]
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
            self.digests = self.predicts = self.exports = False
            return
        if not (self.runs or self.exports or "--prosit" in self):
            raise InputError(
                "There is nothing to do. Name runs with --f FILE or --dir DIR, or ask for a "
                "library with --gen-spec-lib."
            )
        if self.digests and not self.fasta:
            raise InputError("There is nothing to digest. Add --fasta FILE, or give --lib FILE.")
        if not self.library and "--fasta-search" not in self and (self.runs or self.exports):
            raise InputError(
                "There is no library. Give --lib FILE, or --fasta FILE --fasta-search."
            )
        if self.library and self.digests and (self.exports or "--prosit" in self):
            raise InputError("--lib and --fasta-search are joined only in a search. Give one.")
        if self.exports and self.learns_library:
            raise InputError(
                "--export-library and a library from the runs would both be written to --out-lib. "
                "Ask for one at a time."
            )
        if self.number("--threads") == 0 or self.number("--max-fr") == 0:
            raise InputError("--threads and --max-fr cannot be 0. Give 1 or more.")
        if "--max-fr" in self and int(self.last("--min-fr", "0")) > int(self.last("--max-fr")):
            raise InputError("--min-fr is above --max-fr, which leaves no precursor. Lower it.")

    def _drop(self, names: Sequence[str], reason: str) -> None:
        for name in filter(self.__contains__, names):
            self.notes.append(f"{name} is needless here: {reason}.")
        self.flags = [given for given in self.flags if given.name not in names]

    def _drop_needless(self) -> None:
        applies = {
            "any": True,
            "search": self.searches,
            "digest": self.digests or (self.searches and "--reannotate" in self),
            "prediction": self.predicts,
            "export": self.exports or self.learns_library or "--prosit" in self,
            "results": self.learns_library,
        }
        for name in dict.fromkeys(given.name for given in self.flags):
            flag = FLAGS[name]
            if flag.status == "needless":
                self._drop([name], flag.effect[0].lower() + flag.effect[1:])
            elif not applies[flag.scope]:
                self._drop([name], _WITHOUT[flag.scope])
        for name in filter(self.__contains__, _OUTRANKS):
            self._drop(_OUTRANKS[name], f"{name} outranks it")
        if not (self.searches or self.digests):
            self._drop(["--fasta"], "proteins are annotated only in a search")
        if not (self.exports or self.learns_library):
            self._drop(["--min-fr", "--max-fr"], _WITHOUT["export"])
