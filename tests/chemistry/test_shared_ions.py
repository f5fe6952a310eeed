import numpy as np
import pytest

from diarena.chemistry.peptides import Peptides
from diarena.chemistry.shared_ions import deciding_ions

P = "(UniMod:21)"


@pytest.mark.parametrize(
    ("form", "ions", "deciding", "undecided"),
    [
        # Sites 1, 3, 6 and 8. The ions that only rule out the far site do not decide.
        (f"SAS{P}AATAYK", "b2 b3 b5 b6 b7 y7 y8 y2", "b2 b3 b5 y7 y8", 0),
        (f"AS{P}TAAYK", "b3 b4 y3 y6", "b3 b4 y3", 1),
        ("AGLVDK(UniMod:259)", "b3 y3 y4 ?0", "y3 y4", 0),
        ("AC(UniMod:4)SCTK", "b3 y3", "", 0),
    ],
)
def test_deciding_ions_lie_between_a_site_and_its_neighbours(form, ions, deciding, undecided):
    names = np.array(ions.split())
    series, number = np.array([(ord(n[0]) * (n[0] != "?"), int(n[1])) for n in names]).T
    marked, left = deciding_ions(Peptides.parse([form]), series, number, np.ones_like(number))
    assert (names[marked].tolist(), left) == (deciding.split(), undecided)
