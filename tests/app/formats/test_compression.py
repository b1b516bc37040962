import gzip

import pytest

from app.errors import MalformedError, TooLargeError, UnsupportedTypeError
from app.formats.compression import decompress

PACKED = gzip.compress(b"abc" * 100)


def test_every_member_is_unpacked_up_to_the_limit():
    assert decompress(PACKED * 2, " GZIP", 600) == b"abc" * 200
    assert decompress(b"abc", "identity", 600) == b"abc"
    with pytest.raises(TooLargeError):
        decompress(PACKED * 2, "gzip", 599)


def test_a_damaged_body_is_never_taken_for_a_whole_one():
    for body in [b"abc", PACKED[:-8] + bytes(8), *(PACKED[:end] for end in range(1, len(PACKED)))]:
        with pytest.raises(MalformedError):
            decompress(body, "gzip", 600)
    with pytest.raises(UnsupportedTypeError):
        decompress(PACKED, "br", 600)
