"""The default model: honest about not knowing the shape of the wear."""

from engine.models.auto.model import Auto

__all__ = ["Auto"]
