import pytest
from pydantic import ValidationError

from diarena.api import InputError
from diarena_benchmarks.simulation import Design, simulate


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"absent": 1.5}, "less than or equal to 1"),
        ({"minutes": float("nan")}, "finite"),
        ({"scheme": "random"}, "staggered"),
        ({"windoes": 3}, "windoes"),
        ({"species": {"MAIZE": 1}}, "set its size with `entrapment`"),
        ({"conditions": {"A": {"YEAST": 2}}}, "YEAST, which is not in `species`"),
        ({"conditions": {"a/b": {}}}, "pattern"),
        ({"conditions": {"a": {}, "A": {}}}, "letter case"),
        ({"mz_low": 800, "mz_high": 500}, "too narrow"),
        ({"minutes": 0.01}, "fewer than two cycles"),
        ({"fasta": "a.fasta", "library": "b.tsv"}, "Remove one of them"),
        ({"lifelike": True, "silac_ratio": 1}, "no SILAC pairs"),
        ({"into": "run.mzML", "fwhm_s": 9}, "`fwhm_s` is that of the run"),
        ({"into_library": "own.tsv"}, "Name that as `into`"),
        ({"precursors": 2_000_000, "entrapment": 5}, "Lower `precursors`"),
    ],
)
def test_an_impossible_design_is_refused_with_its_cause(fields, message):
    with pytest.raises(ValidationError, match=message):
        Design(**fields)


def test_a_file_in_the_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=r"taken: cannot be written.*another folder"):
        simulate(Design(), tmp_path / "taken")
