"""uvicorn's fast HTTP parser, which by itself keeps a request's headers however long they grow."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.problems import MEDIA_TYPE, problem

_LARGEST_HEAD_BYTES = 2**18
_BODY = bytes(problem(431, f"The URL and headers are over {_LARGEST_HEAD_BYTES >> 10} KiB.").body)
_REFUSAL = (
    "HTTP/1.1 431 Request Header Fields Too Large\r\nconnection: close\r\n"
    f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(_BODY)}\r\n\r\n"
).encode() + _BODY


class BoundedHeadProtocol(HttpToolsProtocol):
    _head_bytes: int | None = None
    """How much has come of a head that is not yet complete."""

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self._head_bytes is not None and not self.transport.is_closing():
            self._head_bytes += len(data)
            if self._head_bytes > _LARGEST_HEAD_BYTES:
                self.transport.write(_REFUSAL)
                self.transport.close()

    def on_message_begin(self) -> None:
        self._head_bytes = 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()
