"""A nonlinear Wiener process, followed by a particle filter (Wen et al. 2018)."""

from engine.models.wiener_pf.model import WienerPf
from engine.models.wiener_pf.prior import Prior

__all__ = ["Prior", "WienerPf"]
