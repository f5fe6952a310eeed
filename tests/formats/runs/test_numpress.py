from contextlib import suppress

import numpy as np
import pynumpress
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.formats.runs import numpress
from diarena.formats.runs.spectrum import Damage
from formats.runs.run_files import NUMPRESS, numpressed


@pytest.mark.parametrize("codec", NUMPRESS)
@given(st.lists(st.floats(1, 1e6), min_size=2, max_size=60))
def test_decoding_equals_the_reference_decoder(codec, values):
    data = numpressed(values, codec)
    expected = getattr(pynumpress, f"decode_{codec}")(np.frombuffer(bytearray(data), np.uint8))
    np.testing.assert_allclose(getattr(numpress, f"decode_{codec}")(data), expected, rtol=1e-12)


@pytest.mark.parametrize("codec", NUMPRESS)
@given(st.binary(max_size=40))
def test_any_bytes_give_values_or_damage(codec, data):
    with suppress(Damage):
        assert len(getattr(numpress, f"decode_{codec}")(data)) <= 2 * len(data)


@pytest.mark.parametrize("codec", NUMPRESS)
def test_a_cut_in_a_number_is_damage(codec):
    with pytest.raises(Damage, match="cut off"):
        getattr(numpress, f"decode_{codec}")(numpressed([1, 2, 3, 900_000], codec)[:-1])
