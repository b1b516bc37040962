"""The rule from a line's measurement, tags and field to an asset. Changing it would split live assets."""

import hashlib
from functools import cached_property
from itertools import islice

from app.formats.names import LONGEST_NAME, check_name, check_text

_MOST_LABELS = 64


class Source:
    """A measurement and its tags."""

    def __init__(self, measurement: str, tags: dict[str, str]) -> None:
        self._tags = tags
        # `host` counts like any tag: without it, two machines' series would overwrite each other.
        stem = tags.get("asset") or ",".join([measurement, *(f"{key}={tags[key]}" for key in sorted(tags))])
        self._stem, self._digest = stem[: LONGEST_NAME + 1], hashlib.sha256(_bytes(stem))

    def asset(self, field: str) -> str:
        """Depends on this line alone, so that no later line renames an asset. Raises `ValueError`."""
        suffix = "" if field == "value" else f".{field}"
        name = self._stem + suffix
        if len(name) > LONGEST_NAME:
            digest = self._digest.copy()
            digest.update(_bytes(suffix))
            name = f"{name[: LONGEST_NAME - 17]}~{digest.hexdigest()[:16]}"
        return check_name(name)

    @cached_property
    def labels(self) -> dict[str, str]:
        """The tags, cut to what an asset can hold, since an odd label is no reason to lose a reading."""
        return {
            key[:LONGEST_NAME]: value[:LONGEST_NAME]
            for key, value in islice(self._tags.items(), _MOST_LABELS)
            if key != "asset" and _is_text(key + value)
        }


def _is_text(text: str) -> bool:
    try:
        check_text(text)
    except ValueError:
        return False
    return True


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")
