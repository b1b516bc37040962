"""A Wiener process with an uncertain drift (Wan et al. 2020)."""

from engine.models.wiener.learning import learn_prior
from engine.models.wiener.model import Wiener
from engine.models.wiener.prior import Prior

__all__ = ["Prior", "Wiener", "learn_prior"]
