"""Deep predictors of spectra and retention times. torch is imported on their first use."""

from .predictors import DeepRt, DeepSpectra

__all__ = ["DeepRt", "DeepSpectra"]
