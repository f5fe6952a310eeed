"""How a run differs from the library, and how closely to look."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_serializer, model_validator

from diarena.data.arrays import Bools, Floats, Ints


class _Frozen(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Tolerance(_Frozen):
    """A half-width in m/z. Written as `20`, `"20 ppm"`, `"0.4 Th"` or `"0.4 Da"`."""

    value: Annotated[float, Field(gt=0)]
    unit: Literal["ppm", "Th"] = "ppm"

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            return {"value": given}
        if not isinstance(given, str):
            return given
        for suffix, unit in (("ppm", "ppm"), ("th", "Th"), ("da", "Th"), ("", "ppm")):
            if (text := given.strip().lower()).endswith(suffix):
                try:
                    return {"value": float(text.removesuffix(suffix)), "unit": unit}
                except ValueError:
                    break
        raise ValueError("write a tolerance as in '20 ppm' or '0.4 Da'")

    @model_serializer
    def _as_text(self) -> str:
        return f"{self.value!r} {self.unit}"

    def __str__(self) -> str:
        return f"{self.value:.3g} {self.unit}"

    def at(self, mz: Floats) -> Floats:
        """The half-width in Th at each m/z."""
        return mz * (self.value * 1e-6) if self.unit == "ppm" else np.full_like(mz, self.value)


def _check_curve(x: tuple[float, ...], y: tuple[float, ...]) -> None:
    if len(x) != len(y) or (np.diff(x) <= 0).any():
        raise ValueError("a curve needs rising knots, and one value for each")


class MassMap(_Frozen):
    """The run's mass error in ppm: a curve over m/z plus one over RT, flat beyond their knots."""

    mz: tuple[float, ...] = ()
    mz_ppm: tuple[float, ...] = ()
    rt: tuple[float, ...] = ()
    rt_ppm: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_curve(self.mz, self.mz_ppm)
        _check_curve(self.rt, self.rt_ppm)
        return self

    def ppm(self, mz: Floats, rt: Floats | float = 0.0) -> Floats:
        """The mass error to expect at each m/z and time in minutes."""
        error = np.interp(mz, self.mz, self.mz_ppm) if self.mz else np.zeros(np.shape(mz))
        return error + np.interp(rt, self.rt, self.rt_ppm) if self.rt else error


class MassScatter(_Frozen):
    """The standard deviation in ppm of a corrected mass, which falls as the signal rises."""

    weak: Annotated[float, Field(gt=0)]  # of the weakest centroids
    strong: Annotated[float, Field(gt=0)]  # the limit for intense ones


class RtMap(_Frozen):
    """Library RT -> minutes: a rising curve, continued at its mean slope beyond the knots."""

    library: Annotated[tuple[float, ...], Field(min_length=2)]
    minutes: tuple[float, ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_curve(self.library, self.minutes)
        _check_curve(self.minutes, self.library)
        return self

    def to_minutes(self, library_rt: Floats) -> Floats:
        """The time in the run at which each library RT is expected."""
        return _continued(library_rt, self.library, self.minutes)

    def to_library(self, minutes: Floats) -> Floats:
        """The inverse of `to_minutes`."""
        return _continued(minutes, self.minutes, self.library)


def _continued(at: Floats, x: tuple[float, ...], y: tuple[float, ...]) -> Floats:
    beyond = at - np.clip(at, x[0], x[-1])
    return np.interp(at, x, y) + beyond * (y[-1] - y[0]) / (x[-1] - x[0])


class MobilityLine(_Frozen):
    """The run's 1/K0 is intercept + slope * the library's + mz_slope * m/z, within `scatter`."""

    charge: int | None  # None: all that have no line of their own
    predicted: bool  # for the precursors whose 1/K0 the library lacked, or for the others
    intercept: float
    slope: float
    mz_slope: float
    scatter: Annotated[float, Field(gt=0)]  # a standard deviation


class MobilityCalibration(_Frozen):
    """Where a run shows precursors in 1/K0, and how closely the ions of one peak agree."""

    lines: tuple[MobilityLine, ...] = ()  # a precursor without one is sought at any mobility
    weak: Annotated[float, Field(gt=0)] = 0.01  # the standard deviation of weak centroids
    strong: Annotated[float, Field(gt=0)] = 0.005  # and of intense ones, around their peak's 1/K0
    tolerance: Annotated[float, Field(gt=0)] = 0.03  # the half-width around a peak's 1/K0

    def expected(
        self, library: Floats, predicted: Bools, mz: Floats, charge: Ints
    ) -> tuple[Floats, Floats]:
        """Map precursors to the run.

        Parameters
        ----------
        library, predicted, mz, charge
            Each one's `library_mobility`, `mobility_predicted`, m/z and charge.

        Returns
        -------
        Floats
            The 1/K0 to expect; NaN where no line applies.
        Floats
            Its standard deviation.
        """
        centre, scatter = np.full((2, len(mz)), np.nan, np.float32)
        for line in sorted(self.lines, key=lambda line: line.charge is not None):
            rows = (predicted == line.predicted) & ((charge == line.charge) | (line.charge is None))
            own = line.slope * library[rows] if line.slope else 0
            centre[rows] = line.intercept + own + line.mz_slope * mz[rows]
            scatter[rows] = line.scatter
        return centre, np.where(np.isnan(centre), centre, scatter)


class Calibration(_Frozen):
    """What every calibrator returns. It is stored with the result, and can be used again."""

    format_version: Literal[1, 2] = 1  # 2 is stored only with `mobility`, which 1 lacks
    ms2_tolerance: Tolerance
    ms1_tolerance: Tolerance
    peak_width: Annotated[float, Field(gt=0)]  # at half height, in minutes
    ms2_mass: MassMap = MassMap()
    ms1_mass: MassMap = MassMap()
    ms2_scatter: MassScatter | None = None
    ms1_scatter: MassScatter | None = None
    rt_map: RtMap | None = None
    rt_window: Annotated[float, Field(gt=0)] | None = None  # half-width in minutes; None: the run
    rt_span: tuple[float, float] | None = None  # minutes in which peptides elute; None: the run
    mobility: MobilityCalibration | None = None  # the framework fits it, if a calibrator does not

    @model_serializer(mode="wrap")
    def _in_the_oldest_version(self, serialise: Any) -> Any:
        stored = serialise(self)
        if self.mobility is None:
            stored.pop("mobility", None)
        return stored

    @model_validator(mode="before")
    @classmethod
    def _with_version(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("format_version", 1) in (1, 2):
            return given | {"format_version": 2 if given.get("mobility") else 1}
        return given

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return self.model_validate({**dict(self), **changes})

    def summary(self) -> str:
        """The main settings as one line for the log."""
        window = (
            f"+-{self.rt_window:.3g} min" if self.rt_map and self.rt_window else "the whole run"
        )
        lines = self.mobility.lines if self.mobility else ()
        mobility = f", 1/K0 scatter from {min(one.scatter for one in lines):.2g}" if lines else ""
        return (
            f"tolerances {self.ms2_tolerance} (MS2) and {self.ms1_tolerance} (MS1), "
            f"peak width {self.peak_width * 60:.3g} s, RT window {window}{mobility}"
        )
