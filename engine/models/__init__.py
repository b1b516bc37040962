"""The registry. A new model is one module and one line here."""

from typing import Any

from engine.model import Model
from engine.models.wiener import Wiener

_REGISTERED: tuple[type[Model[Any]], ...] = (
    Wiener,  # Wan et al. 2020
)

MODELS: dict[str, type[Model[Any]]] = {model.model_fields["kind"].default: model for model in _REGISTERED}
DEFAULT_MODEL = "wiener"
