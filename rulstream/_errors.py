"""What the client raises when a request does not succeed."""

from collections.abc import Mapping

from rulstream.results import Receipt


class RulstreamError(Exception):
    """The service refused a request."""

    def __init__(
        self,
        reason: str,
        *,
        status: int | None = None,
        fields: Mapping[str, str] | None = None,
        receipt: Receipt | None = None,
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        """The cause and the mend, in the service's words."""
        self.status = status
        """The HTTP status. None if no reply came."""
        self.fields = dict(fields or {})
        """Each input at fault, and what is wrong with it."""
        self.receipt = receipt
        """For a push, what became of the rows that the service did answer for."""


class UnavailableError(RulstreamError):
    """The service was unreachable or busy at every attempt. Making the same call later is safe."""
