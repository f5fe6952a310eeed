"""DIANA (Teleman et al. 2015, doi:10.1093/bioinformatics/btu686), one module per stage."""

from pathlib import Path

from diarena.api import hookimpl


@hookimpl
def diarena_decoys() -> dict[str, type]:
    from diarena_diana.decoys import ShuffledDecoys

    return {"diana": ShuffledDecoys}


@hookimpl
def diarena_calibration() -> dict[str, type]:
    from diarena_diana.calibration import LinearCalibration

    return {"diana": LinearCalibration}


@hookimpl
def diarena_extraction() -> dict[str, type]:
    from diarena_diana.extraction import SummedCentroids

    return {"diana": SummedCentroids}


@hookimpl
def diarena_peak_detection() -> dict[str, type]:
    from diarena_diana.peak_detection import WaveletPeaks

    return {"diana": WaveletPeaks}


@hookimpl
def diarena_scoring() -> dict[str, type]:
    from diarena_diana.scoring import RatioScores

    return {"diana": RatioScores}


@hookimpl
def diarena_quantification() -> dict[str, type]:
    from diarena_diana.quantification import CorrectedAreas

    return {"diana": CorrectedAreas}


@hookimpl
def diarena_recipes() -> dict[str, Path]:
    return {"diana": Path(__file__).with_name("diana.yaml")}
