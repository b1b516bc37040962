"""List the models and the schemas of their settings."""

from typing import Any

from app.services.common.reports import Report
from engine.models import DEFAULT_MODEL
from engine.models.choice import installed_models


class ModelReport(Report):
    kind: str
    default: bool
    when_to_use: str
    settings: dict[str, Any]
    """A JSON Schema for the asset's `model` object."""


class ModelList(Report):
    items: list[ModelReport]


def list_models() -> ModelList:
    return ModelList(
        items=[
            ModelReport(
                kind=kind,
                default=kind == DEFAULT_MODEL,
                when_to_use=model.when_to_use,
                settings=model.model_json_schema(),
            )
            for kind, model in installed_models().items()
        ]
    )
