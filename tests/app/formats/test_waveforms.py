import pytest

from app.errors import InvalidError, MalformedError
from app.formats.waveforms import MOST_SAMPLES, read_snapshot


@pytest.mark.parametrize(
    ("body", "column"),
    [
        (b"1.5\n-2\n3e0", None),
        (b"accel\r1.5\r-2\r3\r\r", None),
        (b"1.5,\n-2,\n3,\n,\n", None),
        (b"0,1.5,9\r\n1,-2,9\r\n2,3,9\r\n", "2"),
        (b"  0   1.5\n  1  -2\n  2   3\n", "2"),
        (b'Rig 4, 25.6 kHz\n\nt;"X (g)"\n0,0;1,5\n0,1;-2\n0,2;3\n', "x (g)"),
        ("time\tx\n12:00\t1.5\n12:01\t-2\n12:02\t3\n".encode("utf-16"), "x"),
        (b'\xef\xbb\xbf {"samples": [1.5, -2, "3"]}', None),
    ],
)
def test_snapshots_as_people_save_them(body, column):
    snapshot = read_snapshot(body, "10", "peak", column)
    assert snapshot.samples.tolist() == [1.5, -2, 3]
    assert (snapshot.time_kind, snapshot.time, snapshot.feature) == ("number", 10, "peak")


@pytest.mark.parametrize(
    ("body", "column", "cause"),
    [
        (b"", None, "at least two"),
        (b"1,2\n3,4", None, "2 columns.*`column`"),
        (b"1,2\n3,4", "3", 'None is "3"'),
        (b"1,2\n3,4", "0", 'None is "0"'),
        (b"1,2\n3,4\n5", "1", "Line 3 has 1"),
        (b"x\n1\n\noops\n2", None, 'line 4, column 1` is "oops"'),
        (b"nan\n1\n2", None, "line 1.*NaN"),
        (b"PK\x03\x04\0\0", None, "not text"),
        (b"0\n" * (MOST_SAMPLES + 200), None, "shorter"),
        (b"[1, 2]", None, "`samples`"),
        (b"[" * 100_000, None, "not valid JSON"),
        (b'{"samples": [1]}', None, "not 1"),
        *(
            (b'{"samples": [1, %s]}' % bad, None, r"samples\[1\]")
            for bad in (b"null", b"true", b"NaN", b"1e101", b"[2]", b"9" * 400)
        ),
        (b'{"samples": [1, 2], "tme": 1}', None, '"tme"'),
        (b'{"samples": [1, 2], "time": "soon"}', None, "`time`"),
        (b'{"samples": [1, 2], "feature": []}', None, "crest_factor"),
    ],
    ids=lambda given: ascii(given and given[:24]),
)
def test_a_bad_snapshot_is_refused_with_its_cause(body, column, cause):
    with pytest.raises((InvalidError, MalformedError), match=cause):
        read_snapshot(body, None, "rms", column)
