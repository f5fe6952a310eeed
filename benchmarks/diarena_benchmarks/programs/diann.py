"""The program DIA-NN (Demichev et al. 2020, doi:10.1038/s41592-019-0638-x)."""

from pathlib import Path

from diarena import api

from .versions import version_in


class DiaNN(api.Program):
    """DIA-NN, which chooses its own tolerances."""

    commands = ("diann", "diann-linux", "DiaNN")
    installation = "Get it from https://github.com/vdemichev/DiaNN, and mind its licence."

    arguments: tuple[str, ...] = ()
    """More arguments for it, such as --reanalyse."""

    def version(self) -> str:
        path = self.executable()
        return version_in(self.output_of(path), r"(DIA-NN \d[\w.]*)", path)

    def search(self, job: api.ProgramJob) -> Path:
        # It joins its arguments and splits them at every "--".
        if split := [run for run in job.runs if "--" in str(run)]:
            raise api.InputError(f"DIA-NN cannot open {split[0]}. Remove '--' from its path.")
        api.write_library(job.library, job.folder / "library.tsv")
        job.execute(
            self.executable(),
            *(part for run in job.runs for part in ("--f", run)),
            *("--lib", "library.tsv", "--out", "report.tsv", "--qvalue", 1),
            *("--temp", "."),  # or it writes beside the runs
            *("--threads", job.threads, *self.arguments),
        )
        newer = job.folder / "report.parquet"  # the only main report from version 2 on
        return newer if newer.exists() else job.folder / "report.tsv"
