"""A simulated column and instrument, for all runs of an experiment."""

import pandas as pd
from numpy.random import Generator

from diarena.api import Floats

from .design import Design
from .elution import apexes, elute, peak_shapes
from .pasef import PasefInstrument
from .sample import Sample
from .schedule import make_schedule
from .spectra import Instrument
from .tables import library_rt


class Laboratory:
    def __init__(self, design: Design, sample: Sample, rng: Generator) -> None:
        self.design, self.sample = design, sample
        self.shapes = peak_shapes(design, sample, rng)
        self.schedule = make_schedule(design, sample.precursors["mz"].to_numpy())

    def library_rt(self, listed: pd.DataFrame, rng: Generator) -> Floats:
        retention, peptide = listed["retention"].to_numpy(), listed["peptide"].to_numpy()
        return library_rt(self.design, retention, peptide, rng)

    def inject(self, condition: str, rng: Generator) -> Instrument:
        apex = apexes(self.design, self.sample, self.shapes, rng)
        elution = elute(self.design, self.sample, self.shapes, apex, condition, rng)
        instrument = PasefInstrument if self.design.mobility else Instrument
        return instrument(self.design, self.sample, elution, self.schedule, rng)
