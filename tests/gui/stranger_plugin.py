"""A third party's plugin. Its calibrator is instant, and can hold a run until a file is gone."""

import time
from pathlib import Path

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
