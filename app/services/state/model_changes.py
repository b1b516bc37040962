"""Bring assets up to date when their plug-in model has come, gone or changed since the last start."""

import logging
import math

from app.services.common.backend import Backend
from app.services.state.changes import changing
from app.services.state.membership import pass_on
from app.services.state.summary import is_of_installed_model
from app.store import assets, derived
from engine.models import MODELS

_AT_ONCE = 200
_log = logging.getLogger(__name__)


def follow_model_changes(backend: Backend) -> None:
    """A push or a read would do it too, but lists and alerts must not wait for one."""
    with backend.database.reading() as transaction:
        rows = assets.with_model_other_than(transaction, MODELS)
        names = [row.name for row in rows if not is_of_installed_model(row)]
    for start in range(0, len(names), _AT_ONCE):
        with changing(backend) as changes:
            locked = assets.lock(changes.transaction, names[start : start + _AT_ONCE]).values()
            behind = [row for row in locked if not is_of_installed_model(row)]
            for row in behind:
                derived.discard(changes.transaction, row.key, -math.inf)
            pass_on(changes, behind, None, at_once=False)
    if names:
        _log.warning("The models of %d assets have been removed, installed or changed", len(names))
