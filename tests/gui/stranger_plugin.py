"""A third party's plugin: an instant calibrator, and a job that hands out a stored result."""

import shutil
import time
from pathlib import Path
from typing import Annotated

import typer
from pydantic import Field

from diarena import api


class Gated(api.Calibrator):
    """A <b>stranger's</b> calibrator."""

    width: float = Field(0.08, gt=0)
    """The peak width in minutes."""

    def calibrate(self, trials):
        gate = Path(f"{trials.run_name}.gate")
        if gate.exists():
            api.log.info("%s waits at the gate", trials.run_name)
        while gate.exists():
            time.sleep(0.05)
        return api.Calibration(ms2_tolerance=20, ms1_tolerance=20, peak_width=self.width)


@api.hookimpl
def diarena_calibration():
    return {"gated": Gated}


def replay(
    out: Annotated[Path, typer.Option(metavar="DIR")], source: Path | None = None, word: str = ""
) -> None:
    """Print 200 lines, and 200 more once replay.gate is gone; then copy a result."""
    for line in range(400):
        while line == 200 and Path("replay.gate").exists():
            time.sleep(0.05)
        print(word, line)
    if word == "fail":
        raise api.InputError("This folder will not do. Choose another --out.")
    if source:
        shutil.copytree(source, out, dirs_exist_ok=True, copy_function=shutil.copy)


@api.hookimpl
def diarena_commands():
    return {"replay": replay}
