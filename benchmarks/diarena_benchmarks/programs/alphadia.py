"""The program AlphaDIA (https://github.com/MannLabs/alphadia)."""

import json
from pathlib import Path
from typing import Any

from pydantic import Field

from diarena import api

from .versions import version_in


class AlphaDia(api.Program):
    """AlphaDIA, from version 2 on."""

    commands = ("alphadia",)
    # Without that extra's pins, it gets releases of its dependencies with which it fails.
    installation = "Run 'pip install \"alphadia[stable]\"' in an environment of its own."

    config: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Its own settings by section, such as {search: {target_ms2_tolerance: 15}}."""

    def version(self) -> str:
        path = self.executable()
        return "AlphaDIA " + version_in(self.output_of(path, "--version"), r"(?m)^(\d\S*)$", path)

    def search(self, job: api.ProgramJob) -> Path:
        api.write_library(job.library, job.folder / "library.tsv")
        config: dict[str, dict[str, Any]] = {
            "general": {
                "thread_count": job.threads,
                "random_state": job.seed,
                "use_gpu": False,
                **dict.fromkeys(("save_figures", "save_library", "save_mbr_library"), False),
            },
            "fdr": {"fdr": 1.0},
            "search_output": {"file_format": "parquet"},
        }
        for section, settings in self.config.items():
            config[section] = config.get(section, {}) | settings
        job.execute(
            self.executable(),
            *(part for run in job.runs for part in ("--file", run)),
            *("--library", job.folder / "library.tsv", "--output", job.folder),
            *("--config-dict", json.dumps(config)),
        )
        return job.folder / f"precursors.{config['search_output']['file_format']}"
