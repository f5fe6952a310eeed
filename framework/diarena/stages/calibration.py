"""Trial searches -> m/z and RT maps, tolerances and peak width."""

from abc import abstractmethod
from typing import TYPE_CHECKING

from diarena.data.calibration import Calibration
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.run.trials import Trials


class Calibrator(Implementation):
    @abstractmethod
    def calibrate(self, trials: "Trials") -> Calibration:
        """Find a run's settings by trial searches. With few hits, warn and fall back."""
