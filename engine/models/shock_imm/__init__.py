"""Wear with shocks, by interacting multiple models (Ge et al. 2019)."""

from engine.models.shock_imm.model import ShockImm
from engine.models.shock_imm.prior import Prior

__all__ = ["Prior", "ShockImm"]
