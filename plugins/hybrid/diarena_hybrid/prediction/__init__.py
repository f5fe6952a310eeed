"""Deep predictors of spectra, retention times and mobility. torch is imported on first use."""

from .predictors import DeepMobility, DeepRt, DeepSpectra

__all__ = ["DeepMobility", "DeepRt", "DeepSpectra"]
