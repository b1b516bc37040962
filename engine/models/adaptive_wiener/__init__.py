"""A Wiener process whose drift is itself a Brownian motion (Chen et al. 2020, eq. 5 and 6)."""

from engine.models.adaptive_wiener.model import AdaptiveWiener
from engine.models.adaptive_wiener.prior import Prior

__all__ = ["AdaptiveWiener", "Prior"]
