import numpy as np
import pytest

from builders import plain_calibration
from diarena.api import Calibration, MassMap, RtMap, Tolerance


@pytest.mark.parametrize(
    ("text", "width"), [(20, 0.01), ("20", 0.01), ("20 PPM", 0.01), ("0.4Da", 0.4), ("0.4 Th", 0.4)]
)
def test_tolerances_as_people_write_them(text, width):
    assert Tolerance.model_validate(text).at(np.array([500.0])) == pytest.approx(width)


@pytest.mark.parametrize("text", ["wide", "-3", "0", "nan", "3 mDa"])
def test_wrong_tolerances_are_refused(text):
    with pytest.raises(ValueError):
        Tolerance.model_validate(text)


def test_an_rt_map_goes_on_beyond_its_knots_and_can_be_inverted():
    curve = RtMap(library=(-10, 0, 30), minutes=(1, 2, 21))
    library = np.array([-20.0, -5, 15, 50])
    assert curve.to_minutes(library) == pytest.approx([-4, 1.5, 11.5, 31])
    assert curve.to_library(curve.to_minutes(library)) == pytest.approx(library)


def test_a_calibration_is_stored_exactly():
    calibration = plain_calibration(
        ms2_tolerance=1 / 3, ms2_mass=MassMap(mz=(1, 2), mz_ppm=(0.1, 0.7))
    )
    assert Calibration.model_validate_json(calibration.model_dump_json()) == calibration
