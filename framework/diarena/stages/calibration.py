"""Trial searches -> m/z and RT maps, tolerances and peak width."""

from abc import abstractmethod
from typing import TYPE_CHECKING

from diarena.data.calibration import Calibration
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.run.trials import Trials


class Calibrator(Implementation):
    """Finds a run's m/z and RT maps, tolerances and peak width.

    It runs once per run, before the main search. It may try settings on samples of the library, and
    sees the decoy labels of their peaks.

    Examples
    --------
    >>> class FixedTolerance(api.Calibrator):
    ...     "20 ppm, and the whole run as the RT window."
    ...     def calibrate(self, trials):
    ...         ppm, width = api.Tolerance(value=20), 3 * trials.spacing
    ...         return api.Calibration(ms2_tolerance=ppm, ms1_tolerance=ppm, peak_width=width)
    """

    @abstractmethod
    def calibrate(self, trials: "Trials") -> Calibration:
        """Find a run's settings by trial searches. With few hits, warn and fall back.

        Parameters
        ----------
        trials
            Facts about the run, and the means to search samples of the library in it.

        Returns
        -------
        Calibration
            The settings of the main search.
        """
