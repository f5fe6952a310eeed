import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.chemistry.annotation import annotate
from diarena.chemistry.ions import LOSSES, Ion, ion_name, parse_ion, parse_loss
from diarena.chemistry.peptides import Peptides
from diarena.data.library import Fragments
from formats.library_builders import ion_mz


@pytest.mark.parametrize(
    ("text", "series", "number", "charge", "loss"),
    [
        ("y7", "y", 7, 1, 0),
        ('"b3-18^2/0.01,y2/0.3"', "b", 3, 2, 18.0106),
        ("y5-H2O-NH3^3/-1.2ppm", "y", 5, 3, 35.0371),
        ("1@y12-2H2O", "y", 12, 1, 36.0211),
        ("y4++", "y", 4, 2, 0),
        ("y6 -97.98", "y", 6, 1, 97.9769),
        ("[a2/0.1]", "a", 2, 1, 0),
        *((other, "\0", 0, 0, 0) for other in ("?", "y5i", "y5+i", "p-H2O^2", "m2:4", "y999", "")),
    ],
)
def test_annotations(text, series, number, charge, loss):
    assert parse_ion(text) == pytest.approx((ord(series), number, charge, loss), abs=1e-4)


def test_losses():
    texts = ("noloss", "h2o", "1(+H2+O)2(+H3+O4+P)", "98", "17.03", "unknown")
    expected = [0, 18.0106, 213.9644, 97.9769, 17.0265, math.nan]
    assert list(map(parse_loss, texts)) == pytest.approx(expected, abs=1e-4, nan_ok=True)


@given(st.integers(1, 255), st.integers(1, 9), st.sampled_from([0, 1.5, -2.25, *LOSSES.values()]))
def test_an_ions_name_reads_back(number, charge, loss):
    ion = Ion(ord("y"), number, charge, loss)
    assert parse_ion(ion_name(ion)) == ion


@given(st.text("ACDEFGHKLMNPQRSTVWY", min_size=3, max_size=20), st.data())
def test_annotation_finds_all_that_a_plain_scan_finds(sequence, data):
    possible = np.array(
        [
            ion_mz(sequence, series, number, charge, loss=loss)
            for series in "by"
            for number in range(1, len(sequence))
            for charge in (1, 2)
            for loss in (0, LOSSES["H2O"], LOSSES["NH3"], LOSSES["CO"])
        ]
    )
    peaks = data.draw(
        st.lists(st.sampled_from(possible.tolist()) | st.integers(100, 900), min_size=1)
    )
    peptides, rows = Peptides.parse([sequence]), np.zeros(len(peaks), int)
    wanted = Fragments.build(peaks, 1, charge=0)
    matched, found = annotate(peptides, np.array([2]), rows, wanted, np.full(len(peaks), 0.01))
    assert matched.tolist() == [np.abs(possible - peak).min() < 0.01 for peak in peaks]
    found = found.take(matched)
    computed = peptides.fragment_mz(0, found.series, found.number, found.charge, found.loss)
    assert computed == pytest.approx(found.mz, abs=0.011)
