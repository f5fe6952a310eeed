"""The files of a benchmark's folder."""

from importlib.metadata import version
from pathlib import Path

import pandas as pd

from diarena import api

from ..storage import write_record


class Output:
    """Holds the files until all are made, so that they replace an earlier job's together."""

    def __init__(self, folder: Path, job: str) -> None:
        self.folder, self.job, self._files = folder, job, dict[str, pd.DataFrame | bytes]()

    def add(self, name: str, content: pd.DataFrame | bytes | str) -> None:
        self._files[name] = (
            content.encode(errors="replace") if isinstance(content, str) else content
        )

    def close(self, inputs: list[Path]) -> None:
        record = self.folder / "benchmark.json"
        files = {self.folder / name: content for name, content in self._files.items()}
        api.check_outputs(files, inputs)
        with api.replacing([*files, record], self.job, folder=self.folder):
            for path, content in files.items():
                if isinstance(content, bytes):
                    with api.atomic(path) as partial:
                        partial.write_bytes(content)
                else:
                    api.write_table(content, path)
            about = {"job": self.job, "diarena": version("diarena"), "files": [*self._files]}
            write_record(record, about)
