"""Users' own models, found through the entry points of installed packages."""

import json
import logging
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from typing import Any, get_args

import numpy as np

from engine.core import codec
from engine.core.distribution import RulDistribution
from engine.core.model import Model, Units
from engine.core.series import Series

GROUP = "rulstream.models"

_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plugins:
    models: dict[str, type[Model[Any]]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """By name, why each of the others was left out."""


def load_plugins(built_in: Collection[str]) -> Plugins:
    """A faulty one is logged and left out, so that it cannot stop a service."""
    found, entries = Plugins(), sorted(entry_points(group=GROUP), key=lambda entry: (entry.name, entry.value))
    for entry in entries:
        try:
            if entry.name in built_in:
                raise ValueError("a built-in model has that name")
            if any(other.name == entry.name and other.value != entry.value for other in entries):
                raise ValueError("another package gives a model that name too")
            found.models[entry.name] = _loaded(entry)
        except (Exception, SystemExit) as error:
            fault = f"The model {entry.name!a} ({entry.value}) was left out: {described(error)}."
            found.faults[entry.name] = fault
            _log.warning("%s", fault)
    return found


def require_usable(model_type: Any) -> None:
    """Raises unless this is a model that the service can list, store and run on a few readings."""
    if not (isinstance(model_type, type) and issubclass(model_type, Model)):
        raise ValueError("it is not a subclass of rulstream.Model")
    kind = model_type.model_fields["kind"]
    named = isinstance(kind.default, str) and _NAME.fullmatch(kind.default)
    if not named or get_args(kind.annotation) != (kind.default,):
        raise ValueError('it needs `kind: Literal["a_name"] = "a_name"`, in small letters, digits and _')
    if not isinstance(getattr(model_type, "when_to_use", None), str):
        raise ValueError("it needs `when_to_use`, a sentence for those who choose a model")
    if not (isinstance(model_type.state_version, int) and model_type.state_version >= 1):
        raise ValueError("its `state_version` must be a whole number from 1")
    if required := [name for name, each in model_type.model_fields.items() if each.is_required()]:
        raise ValueError(f"its setting `{required[0]}` needs a default")
    model, units, times = model_type.model_validate({}), Units(1.0, 1.0), np.arange(1.0, 6.0)
    model_type.model_json_schema()
    hash(model)
    state = model.update(model.start(units), Series(times, times / 100 + np.sin(times) / 1000))
    state = codec.decode(codec.encode(state, ""), "", model.state_type)
    json.dumps([float(model.level(state).mean), model.parameters(state, units)])
    if not isinstance(model.predict(state, 1.0), RulDistribution):
        raise ValueError("its `predict` must give a RulDistribution")


def described(error: BaseException) -> str:
    """On one line. The kind of error is named unless the text is likely to speak for itself."""
    text = " ".join(str(error).split())[:300].rstrip(".")
    return text if type(error) in (ValueError, AssertionError) and text else f"{type(error).__name__}: {text}"


def _loaded(entry: EntryPoint) -> type[Model[Any]]:
    model_type: type[Model[Any]] = entry.load()
    require_usable(model_type)
    if (kind := model_type.model_fields["kind"].default) != entry.name:
        raise ValueError(f"its `kind` is {kind!a}, and the entry point must have the same name")
    return model_type
