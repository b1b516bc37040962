"""Errors that a user or an operator can mend. Each message names the cause and the mend."""

from typing import Any


class RulstreamError(Exception):
    """`field` is the input at fault, and `extra` is further JSON for the reply."""

    def __init__(self, message: str, *, field: str | None = None, **extra: Any) -> None:
        super().__init__(message)
        self.field = field
        self.extra = extra


class MalformedError(RulstreamError):
    """The bytes cannot be parsed."""


class InvalidError(RulstreamError):
    """The input parses, but its content is wrong."""


class ForbiddenError(RulstreamError):
    """The caller's key does not reach this."""


class TooLargeError(RulstreamError):
    pass


class NotFoundError(RulstreamError):
    pass


class ConflictError(RulstreamError):
    """The input contradicts what is stored."""


class UnsupportedTypeError(RulstreamError):
    pass


class UnavailableError(RulstreamError):
    """Storage cannot be used just now; the same request may succeed later."""


class SetupError(RulstreamError):
    """The service cannot start as it is configured."""
