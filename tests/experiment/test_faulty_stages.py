import numpy as np
import pytest

from diarena import api, registry
from diarena.errors import PluginError
from experiment.experiment_builders import Generated, summarised

BASES = {
    "normalisation": (api.Normaliser, "factors"),
    "protein_inference": (api.ProteinInference, "infer"),
    "protein_fdr": (api.ProteinFdr, "estimate"),
    "protein_quantities": (api.ProteinQuantifier, "quantify"),
}
COLUMN = api.ProteinColumn("Mine", "protein_group")


@pytest.fixture(scope="module")
def generated():
    return Generated(300)


def assert_blamed(folder, generated, stage, method, cause, **more):
    base, name = BASES[stage]
    faulty = type("Faulty", (base,), {"__module__": __name__, name: method, **more})
    plugin = type("Plugin", (), {f"diarena_{stage}": api.hookimpl(lambda self: {"mine": faulty})})
    runs = [generated.run(number) for number in range(2)]
    with (
        registry.registered(plugin()),
        pytest.raises(PluginError, match=f"^{stage} 'mine'.*{cause}"),
    ):
        summarised(folder, generated.library, runs, f"{stage}=mine")


@pytest.mark.parametrize(
    ("stage", "method", "cause"),
    [
        *((stage, lambda self, given: 1 / 0, "ZeroDivisionError") for stage in BASES),
        ("normalisation", lambda self, runs: [np.ones(1) for _ in runs], "shape"),
        ("normalisation", lambda self, runs: [np.ones(len(runs[0]))], "shorter"),
        ("protein_inference", lambda self, given: [], "one group"),
        ("protein_inference", lambda self, given: [(-1,)] * len(given.proteins), "numbers"),
        ("protein_fdr", lambda self, given: np.ones(1), "shape"),
        ("protein_quantities", lambda self, given: np.ones(given.cells + 1), "shape"),
        ("protein_quantities", lambda self, given: -np.ones(given.cells), "negative"),
    ],
)
def test_a_fault_names_the_stage_and_the_plugin(tmp_path, generated, stage, method, cause):
    more = {"columns": (COLUMN,)} if stage == "protein_quantities" else {}
    assert_blamed(tmp_path, generated, stage, method, cause, **more)


@pytest.mark.parametrize(
    ("more", "cause"), [({}, "columns"), ({"columns": (COLUMN._replace(level="gene"),)}, "level")]
)
def test_a_quantifier_must_declare_its_columns(tmp_path, generated, more, cause):
    assert_blamed(tmp_path, generated, "protein_quantities", lambda *_: None, cause, **more)
