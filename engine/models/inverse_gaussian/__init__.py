"""An inverse Gaussian process with a random rate and measurement error (Chen et al. 2020)."""

from engine.models.inverse_gaussian.model import InverseGaussian
from engine.models.inverse_gaussian.prior import Prior

__all__ = ["InverseGaussian", "Prior"]
