"""Our own methods, which neither paper has."""

from pathlib import Path

from diarena.api import hookimpl


@hookimpl
def diarena_decoys() -> dict[str, type]:
    from diarena_hybrid.decoys import SeveralDecoys
    from diarena_hybrid.rearranged_decoys import RearrangedDecoys

    return {"hybrid": SeveralDecoys, "rearranged": RearrangedDecoys}


@hookimpl
def diarena_calibration() -> dict[str, type]:
    from diarena_hybrid.calibration import RefinedCalibration

    return {"hybrid": RefinedCalibration}


@hookimpl
def diarena_peak_detection() -> dict[str, type]:
    from diarena_hybrid.peak_detection import MatchedFilter

    return {"hybrid": MatchedFilter}


@hookimpl
def diarena_scoring() -> dict[str, type]:
    from diarena_hybrid.scoring import EvidenceScores

    return {"hybrid": EvidenceScores}


@hookimpl
def diarena_joint_scoring() -> dict[str, type]:
    from diarena_hybrid.shared_signal import SharedSignal

    return {"shared_signal": SharedSignal}


@hookimpl
def diarena_classification() -> dict[str, type]:
    from diarena_hybrid.classification import HeldOutNetworks

    return {"hybrid": HeldOutNetworks}


@hookimpl
def diarena_conflicts() -> dict[str, type]:
    from diarena_hybrid.conflicts import ExplainedSignal

    return {"hybrid": ExplainedSignal}


@hookimpl
def diarena_fdr() -> dict[str, type]:
    from diarena_hybrid.fdr import Competition

    return {"hybrid": Competition}


@hookimpl
def diarena_peptidoforms() -> dict[str, type]:
    from diarena_hybrid.peptidoforms import DecidingIons

    return {"hybrid": DecidingIons}


@hookimpl
def diarena_quantification() -> dict[str, type]:
    from diarena_hybrid.quantification import WeightedIons

    return {"hybrid": WeightedIons}


@hookimpl
def diarena_alignment() -> dict[str, type]:
    from diarena_hybrid.alignment import ConsensusAlignment

    return {"hybrid": ConsensusAlignment}


@hookimpl
def diarena_refinement() -> dict[str, type]:
    from diarena_hybrid.transfer import Transfer

    return {"transfer": Transfer}


@hookimpl
def diarena_spectrum_prediction() -> dict[str, type]:
    from diarena_hybrid.prediction import DeepSpectra

    return {"deep": DeepSpectra}


@hookimpl
def diarena_rt_prediction() -> dict[str, type]:
    from diarena_hybrid.prediction import DeepRt

    return {"deep": DeepRt}


@hookimpl
def diarena_mobility_prediction() -> dict[str, type]:
    from diarena_hybrid.prediction import DeepMobility

    return {"deep": DeepMobility}


@hookimpl
def diarena_recipes() -> dict[str, Path]:
    return {"hybrid": Path(__file__).with_name("hybrid.yaml")}
