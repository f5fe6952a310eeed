"""Transfers fill a protein's gaps, and leave its other quantities alone."""

from io import BytesIO

import numpy as np
import pytest

from diarena.experiment.quantities.proteins import protein_quantities
from diarena.experiment.scratch import Scratch
from diarena.recipe.recipe import Recipe


def run_of(quantities, transferred):
    quantity, group = np.float32(quantities), np.zeros(3, np.int64)
    return {
        "precursor": np.arange(3),
        "q_value": np.full(3, 0.001),
        "transferred": np.array(transferred, bool),
        **dict.fromkeys(("quantity", "normalised"), quantity),
        **dict.fromkeys(("protein_group", "gene_group", "proteotypic"), group),
    }


def test_transfers_quantify_a_protein_only_where_the_run_has_no_call_of_its_own():
    runs = [
        run_of([800, 80, 40], [0, 0, 0]),
        run_of([200, 60, 30], [0, 1, 1]),  # the two faint ones are three times too high
        run_of([100, 10, 5], [1, 1, 1]),
    ]
    columns = protein_quantities(runs, Recipe.load("hybrid"), Scratch(BytesIO()))
    first, second, third = (run["PG.MaxLFQ"][0] for run in columns)
    assert [second / first, third / first] == pytest.approx([1 / 4, 1 / 8], rel=1e-4)
