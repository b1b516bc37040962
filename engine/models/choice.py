"""From a user's choice of model to the model, whether it is built in or a plug-in."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import ValidationError

from engine.core.model import Model
from engine.core.unavailable import UnavailableModel
from engine.models import DEFAULT_MODEL, MODELS
from engine.models.plugins import Plugins, load_plugins

ModelChoice = str | Mapping[str, Any] | Model[Any]


@cache
def _plugins() -> Plugins:
    """Not on import, since a plug-in imports the engine."""
    return load_plugins(MODELS)


def installed_models() -> dict[str, type[Model[Any]]]:
    return MODELS | _plugins().models


def with_kind(choice: object) -> dict[str, Any]:
    """A name stands for that model with its defaults, and settings without a kind for the default model."""
    settings = {"kind": DEFAULT_MODEL, **choice} if isinstance(choice, Mapping) else {"kind": choice}
    _model_type(settings["kind"])
    return settings


def chosen_model(choice: ModelChoice | None) -> Model[Any]:
    if isinstance(choice, Model):
        return choice
    settings = with_kind({} if choice is None else choice)
    return _model_type(settings["kind"]).model_validate(settings)


def stored_model(settings: Mapping[str, Any]) -> Model[Any]:
    """These settings were valid once, so where they no longer are, a stand-in keeps them."""
    kind = settings.get("kind", DEFAULT_MODEL)
    if kind not in MODELS and kind not in _plugins().models:
        reason = _plugins().faults.get(kind, f"The model {kind!a} is not installed.")
    else:
        try:
            return chosen_model(settings)
        except ValidationError as error:
            names = ", ".join(sorted({str(each["loc"][0]) for each in error.errors() if each["loc"]}))
            reason = f"The installed model {kind!a} no longer accepts these settings: {names or 'all'}."
    given = json.dumps(settings)
    return UnavailableModel(kind=kind, screening=settings.get("screening", True), given=given, reason=reason)


def _model_type(kind: object) -> type[Model[Any]]:
    if isinstance(kind, str):
        if found := MODELS.get(kind) or _plugins().models.get(kind):
            return found
        if kind in _plugins().faults:
            raise ValueError(_plugins().faults[kind])
    raise ValueError(f"There is no model {kind!a:.60}. Choose from: {', '.join(installed_models())}.")
