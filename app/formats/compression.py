"""Request bodies sent with a `Content-Encoding`."""

import gzip
import io
import zlib

from app.errors import MalformedError, TooLargeError, UnsupportedTypeError


def decompress(body: bytes, encoding: str, most_bytes: int) -> bytes:
    """Never holds more than `most_bytes`, however well the body was packed."""
    encoding = encoding.strip().lower()
    if encoding in ("", "identity"):
        return body
    if encoding not in ("gzip", "x-gzip"):
        raise UnsupportedTypeError("Send the body as it is, or with gzip.", field="Content-Encoding")
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as packed:
            unpacked = packed.read(most_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise MalformedError(
            "The body is not whole, valid gzip. Compress it again, or leave out Content-Encoding."
        ) from None
    if len(unpacked) > most_bytes:
        raise TooLargeError(f"The body unpacks to over {most_bytes >> 20} MiB. Send it in parts.")
    return unpacked
