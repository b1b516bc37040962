"""Wear and unseen shocks, which compete to end a life (Fan et al. 2018)."""

from engine.models.competing_risks.model import CompetingRisks
from engine.models.competing_risks.prior import Prior

__all__ = ["CompetingRisks", "Prior"]
