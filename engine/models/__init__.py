"""The built-in models. A new one is one module and one line here. `choice` adds users' own to them."""

from typing import Any

from engine.core.model import Model
from engine.models.adaptive_wiener import AdaptiveWiener
from engine.models.auto import Auto
from engine.models.competing_risks import CompetingRisks
from engine.models.exponential import Exponential
from engine.models.gamma import Gamma
from engine.models.inverse_gaussian import InverseGaussian
from engine.models.shock_imm import ShockImm
from engine.models.wiener import Wiener
from engine.models.wiener_pf import WienerPf

_REGISTERED: tuple[type[Model[Any]], ...] = (
    Auto,
    Wiener,  # Wan et al. 2020
    InverseGaussian,  # Chen et al. 2020
    WienerPf,  # Wen et al. 2018
    ShockImm,  # Ge et al. 2019
    CompetingRisks,  # Fan et al. 2018
    AdaptiveWiener,  # Chen et al. 2020, eq. 5 and 6
    Exponential,  # Gebraeel et al. 2005
    Gamma,
)

MODELS: dict[str, type[Model[Any]]] = {model.model_fields["kind"].default: model for model in _REGISTERED}
DEFAULT_MODEL = "auto"
