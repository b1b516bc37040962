"""The Bayesian exponential model with Brownian error (Gebraeel et al. 2005)."""

from engine.models.exponential.model import Exponential
from engine.models.exponential.prior import Prior

__all__ = ["Exponential", "Prior"]
