"""The simulator, entrapment libraries and the benchmark harness."""

from collections.abc import Callable

import lazy_loader

from diarena.api import hookimpl

# No __dir__: the plugin manager would load all that it lists.
__getattr__, _, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "demonstration": ["demo"],
        "entrapment.merging": ["entrap"],
        "judging": ["Benchmark"],
        "runner": ["benchmark"],
        "tuning.job": ["Tuning", "tune"],
    },
)


@hookimpl
def diarena_commands() -> dict[str, Callable[..., None]]:
    from . import commands
    from .tuning import command

    return {
        "demo": commands.demo,
        "benchmark": commands.benchmark,
        "tune": command.tune,
        "data list": commands.list_data,
        "data fetch": commands.fetch_data,
        "library entrap": commands.entrap,
    }


@hookimpl
def diarena_programs() -> dict[str, type]:
    from .programs import alphadia, diann, openswath

    return {"diann": diann.DiaNN, "openswath": openswath.OpenSwath, "alphadia": alphadia.AlphaDia}


@hookimpl
def diarena_metrics() -> dict[str, type]:
    from .metrics import cost, experiments, linearity, localisation, mixtures, precursors, truth

    return {
        "precursors": precursors.PrecursorFdr,
        "truth": truth.Truth,
        "localisation": localisation.Localisation,
        "overlap": precursors.Overlap,
        "experiment": experiments.ExperimentFdr,
        "runs-seen": experiments.RunsSeen,
        "classes": experiments.ConsensusClasses,
        "mixture": mixtures.MixtureRatios,
        "dilution": linearity.Dilution,
        "reference": linearity.Reference,
        "cost": cost.Cost,
    }
