"""Stages that belong to no engine."""

from pathlib import Path

import numpy as np
from pydantic import ValidationError

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.peaks import Labels
from diarena.errors import InputError
from diarena.formats.file_names import fitted
from diarena.formats.text import read_text
from diarena.log import log
from diarena.run.trials import Trials
from diarena.stages.batch import ChosenPeaks
from diarena.stages.calibration import Calibrator
from diarena.stages.conflicts import ConflictResolver
from diarena.stages.joint_scoring import JointScorer, RunPeaks
from diarena.stages.mobility_prediction import MobilityPredictor
from diarena.stages.peak_translation import PeakTranslator
from diarena.stages.peptidoforms import Peptidoforms, PeptidoformScorer


class NoConflicts(ConflictResolver):
    """Every peak keeps its signal."""

    def resolve(self, chosen: ChosenPeaks) -> Bools:
        return np.ones(len(chosen), bool)


class NoJointScores(JointScorer):
    """Each peak is judged alone."""

    columns = ()

    def score(self, chosen: RunPeaks) -> dict[str, Floats]:
        return {}


class NoPeptidoforms(PeptidoformScorer):
    """Forms are not compared, and the report's columns on them stay empty."""

    def probabilities(self, forms: Peptidoforms) -> Floats:
        return 1 / np.bincount(forms.peak)[forms.peak]


class NoTranslation(PeakTranslator):
    """Every precursor keeps its peak."""

    def translate(self, chosen: ChosenPeaks, searched: Labels, elution_group: Ints) -> Floats:
        log.warning("search.peak_translation does nothing here. Set peak_translation=diann.")
        return np.full(len(searched), np.nan)


class NoMobilityPrediction(MobilityPredictor):
    """Each run learns from its own hits how 1/K0 follows m/z and charge."""

    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        return np.full(len(peptides), np.nan)


class StoredCalibration(Calibrator):
    """The calibration of an earlier search."""

    path: Path
    """A result folder, for each run's own calibration there; or one of its calibration files."""

    def calibrate(self, trials: Trials) -> Calibration:
        path = self.path
        if path.is_dir():
            path = path / "runs" / fitted(trials.run_name, ".calibration.json")
        try:
            return Calibration.model_validate_json(read_text(path))
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                f"{path}: this is no calibration ({'.'.join(map(str, fault['loc']))}: "
                f"{fault['msg']}). Name a runs/*.calibration.json of a result folder."
            ) from None
