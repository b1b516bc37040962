"""The registry. A new model is one module and one line here."""

from typing import Any

from engine.model import Model
from engine.models.inverse_gaussian import InverseGaussian
from engine.models.shock_imm import ShockImm
from engine.models.wiener import Wiener
from engine.models.wiener_pf import WienerPf

_REGISTERED: tuple[type[Model[Any]], ...] = (
    Wiener,  # Wan et al. 2020
    InverseGaussian,  # Chen et al. 2020
    WienerPf,  # Wen et al. 2018
    ShockImm,  # Ge et al. 2019
)

MODELS: dict[str, type[Model[Any]]] = {model.model_fields["kind"].default: model for model in _REGISTERED}
DEFAULT_MODEL = "wiener"
