import json
import math
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.formats.json_readings import read_json
from app.formats.scalars import format_time, parse_time

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(10**400)
rows = st.dictionaries(st.sampled_from(["asset", "time", "value", "other"]), scalars | st.lists(scalars))


@given(st.lists(rows | scalars))
def test_every_row_is_read_skipped_or_rejected(sent):
    batch = read_json(json.dumps(sent).encode(), "a")
    read = batch.readings.get("a", [])
    assert len(read) + batch.skipped + len(batch.rejected) == len(sent)
    assert not read or math.isfinite(read.times.sum() + read.values.sum())


numbers = st.floats(-1e9, 1e9) | st.integers(-9, 9)
sound = st.fixed_dictionaries({"asset": st.sampled_from(["a", "b"]), "time": numbers, "value": numbers})


@given(st.lists(sound, min_size=16, max_size=20), st.none() | rows, st.sampled_from([None, "a"]))
def test_a_long_batch_reads_as_its_rows_do_alone(sent, odd_one, asset):
    def read(part):
        found = read_json(json.dumps(part).encode(), asset).readings.items()
        return sorted((name, *row) for name, own in found for row in zip(own.times, own.values, strict=True))

    sent = [{name: cell for name, cell in row.items() if not (asset and name == "asset")} for row in sent]
    sent += [{"time": 0, **odd_one}] if odd_one else []
    assert read(sent) == sorted(row for each in sent for row in read(each))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"timestamp": 5, "value": 1}, '"timestamp" is not a field'),
        ({"time": 5, "val": 1}, "`value` is missing"),
        ({"time": None, "value": 1}, "`time` is null"),
        ({"time": True, "value": 1}, "`time` is true"),
        ({"time": "03/04/2025", "value": 1}, "ISO 8601"),
        ({"time": "0001-01-01T00:00:00+05:00", "value": 1}, "ISO 8601"),
        ({"time": 5, "value": "1,5"}, "not a number"),
        ({"time": 5, "value": "1_000"}, "not a number"),
        ({"time": 5, "value": "\ud800"}, "not a number"),
        ({"time": 5, "value": 1e300}, "1e100"),
        ({"asset": "b", "time": 5, "value": 1}, "/v1/readings"),
    ],
)
def test_a_rejection_names_its_cause(row, cause):
    (rejection,) = read_json(json.dumps(row).encode(), "a").rejected
    assert cause in rejection.reason.encode().decode()


@pytest.mark.parametrize(
    "spelling",
    ["2025-03-01T12:00:00Z", "2025-03-01 12:00", "2025-03-01t12:00:00z", "2025-03-01T13:00:00 01:00"],
)
def test_spellings_of_one_moment(spelling):
    assert parse_time(spelling) == ("timestamp", datetime(2025, 3, 1, 12, tzinfo=UTC).timestamp() * 1e6)


@given(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC)))
def test_a_timestamp_comes_back_to_the_microsecond(moment):
    assert datetime.fromisoformat(format_time(*parse_time(moment.isoformat()))) == moment
