"""JSON into result types, tolerant of a service that is newer or older than the client."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from datetime import datetime
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Result = TypeVar("Result")


def decode(kind: type[Result], body: Mapping[str, Any]) -> Result:
    """Fields that `kind` lacks are passed over, and those that `body` lacks are None."""
    hint: Any = kind
    result: Result = _decoder(hint)(body)
    return result


@cache
def _decoder(hint: Any) -> Callable[[Any], Any]:
    for option in get_args(hint) if isinstance(hint, UnionType) else (hint,):
        if option is datetime:
            return lambda raw: datetime.fromisoformat(raw) if isinstance(raw, str) else raw
        if isinstance(option, type) and is_dataclass(option):
            return _object_decoder(option)
    if get_origin(hint) is list:
        item = _decoder(get_args(hint)[0])
        return lambda raw: [item(each) for each in raw or ()]
    return lambda raw: raw


def _object_decoder(kind: Any) -> Callable[[Any], Any]:
    parts = {name: _decoder(hint) for name, hint in get_type_hints(kind).items()}
    return lambda raw: (
        None if raw is None else kind(**{name: part(raw.get(name)) for name, part in parts.items()})
    )
