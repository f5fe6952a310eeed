"""DIA-NN (Demichev et al. 2020, doi:10.1038/s41592-019-0638-x), one module per stage."""

from collections.abc import Callable
from pathlib import Path

from diarena.api import hookimpl


@hookimpl
def diarena_decoys() -> dict[str, type]:
    from diarena_diann.decoys import TerminalDecoys

    return {"diann": TerminalDecoys}


@hookimpl
def diarena_calibration() -> dict[str, type]:
    from diarena_diann.calibration import IterativeCalibration

    return {"diann": IterativeCalibration}


@hookimpl
def diarena_extraction() -> dict[str, type]:
    from diarena_diann.extraction import TallestCentroid

    return {"diann": TallestCentroid}


@hookimpl
def diarena_peak_detection() -> dict[str, type]:
    from diarena_diann.peak_detection import BestFragmentPeaks

    return {"diann": BestFragmentPeaks}


@hookimpl
def diarena_scoring() -> dict[str, type]:
    from diarena_diann.scoring import CoelutionScores

    return {"diann": CoelutionScores}


@hookimpl
def diarena_classification() -> dict[str, type]:
    from diarena_diann.classification import LinearThenNetworks

    return {"diann": LinearThenNetworks}


@hookimpl
def diarena_peak_translation() -> dict[str, type]:
    from diarena_diann.peak_translation import FollowBestMember

    return {"diann": FollowBestMember}


@hookimpl
def diarena_conflicts() -> dict[str, type]:
    from diarena_diann.conflicts import SharedFragments

    return {"diann": SharedFragments}


@hookimpl
def diarena_fdr() -> dict[str, type]:
    from diarena_diann.fdr import DecoyCounting

    return {"diann": DecoyCounting}


@hookimpl
def diarena_quantification() -> dict[str, type]:
    from diarena_diann.quantification import CorrectedFragments

    return {"diann": CorrectedFragments}


@hookimpl
def diarena_spectrum_prediction() -> dict[str, type]:
    from diarena_diann.predictors import LinearSpectra

    return {"diann": LinearSpectra}


@hookimpl
def diarena_rt_prediction() -> dict[str, type]:
    from diarena_diann.predictors import LinearRt

    return {"diann": LinearRt}


@hookimpl
def diarena_commands() -> dict[str, Callable[..., None]]:
    from diarena_diann.command_line import diann

    return {"diann": diann}


@hookimpl
def diarena_recipes() -> dict[str, Path]:
    return {name: Path(__file__).with_name(f"{name}.yaml") for name in ("diann", "diann-linear")}
