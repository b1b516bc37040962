from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.support.assets import REFITTED, expect, problem, wear


def test_the_answer_is_consistent_with_itself(new_asset):
    asset = new_asset(wear(40), threshold=100)
    answer, half = asset.settled(), asset.settled(confidence=0.5)["rul"]
    rul = answer["rul"]
    assert (answer["status"], answer["readings"], answer["time"]) == ("degrading", 40, 39)
    assert rul["lower"] < half["lower"] < rul["median"] < half["upper"] < rul["upper"]
    assert rul["lower"] < 100 - answer["level"]["mean"] < rul["upper"]
    assert answer["failure_at"] == pytest.approx({end: 39 + rul[end] for end in ("lower", "median", "upper")})
    assert asset.settled(horizon=rul["lower"])["p_fail_within"] == pytest.approx(0.05, abs=1e-6)


def test_the_distribution_spans_the_mass(new_asset):
    asset = new_asset(wear(40), threshold=100)
    curve = asset.settled("rul/distribution", points=300)
    assert len(curve["rul"]) == len(curve["pdf"]) == len(curve["cdf"]) == 300
    assert np.trapezoid(curve["pdf"], curve["rul"]) == pytest.approx(1 - curve["p_never"], abs=0.005)
    assert np.interp(0.5, curve["cdf"], curve["rul"]) == pytest.approx(
        asset.settled()["rul"]["median"], rel=1e-3
    )


@pytest.mark.parametrize(
    ("values", "status"),
    [([], "warming_up"), ([0], "warming_up"), ([5, 4, 3, 2, 1, 0], "healthy"), ([0, 4, 8, 12, 16], "failed")],
)
def test_every_route_answers_in_every_status(new_asset, values, status):
    asset = new_asset([{"time": time, "value": value} for time, value in enumerate(values)], threshold=10)
    for route in ("rul", "rul/distribution", "forecast"):
        assert asset.settled(route)["status"] == status
    assert len(asset.settled("rul/history")["items"]) == len(values)
    median = (asset.settled()["rul"] or {}).get("median")
    assert median == (0 if status == "failed" else None)


@pytest.mark.parametrize("model", [REFITTED, {**REFITTED, "refit_every": 1}])
def test_as_of_and_history_never_see_later_readings(new_asset, model):
    rows = wear(45)
    whole, growing, sent = new_asset(rows, model=model), new_asset(model=model), 0
    history = whole.settled("rul/history")["items"]
    for count in (2, 7, 23, 34, 45):
        expect(growing.push(rows[sent:count]))
        sent, then = count, growing.settled()
        assert whole.settled(as_of=count - 0.5) == then
        assert history[count - 1]["rul_upper"] == (then["rul"] or {}).get("upper")
        assert whole.settled("forecast", as_of=count - 1) == growing.settled("forecast")
    assert whole.settled(as_of=-1)["readings"] == 0


def test_a_long_history_thins_out_ends_at_the_latest_reading_and_pages(new_asset):
    asset = new_asset(wear(701))
    rows = asset.settled("rul/history")["items"]
    counts = [row["readings"] for row in rows]
    assert counts[:128] == list(range(1, 129))
    assert counts == sorted(set(counts))
    assert len(counts) < 300
    assert rows[-1]["rul_median"] == asset.settled()["rul"]["median"]

    page = asset.settled("rul/history", limit=200)
    assert page["items"] + asset.settled("rul/history", cursor=page["next"])["items"] == rows
    assert asset.settled("rul/history", **{"from": 5, "to": 8})["items"] == rows[5:9]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_forecast_meets_the_threshold_near_the_median(new_asset, sign):
    asset = new_asset([{**row, "value": sign * row["value"]} for row in wear(40)], threshold=sign * 100)
    forecast = asset.settled("forecast")
    future = forecast["future"]
    assert forecast["filtered"]["time"] == list(range(40))
    bands = [future[band] for band in ("lower", "lower_quartile", "median", "upper_quartile", "upper")]
    assert (np.diff(bands, axis=0) >= 0).all()
    crossing = np.interp(100, sign * np.array(future["median"]), future["time"])
    assert crossing == pytest.approx(asset.settled()["failure_at"]["median"], rel=0.02)


@pytest.mark.parametrize(("unit", "per_hour"), [(None, 1), ("min", 60), ("s", 3600), ("d", 1 / 24)])
def test_timestamps_across_a_change_of_clocks_count_elapsed_time(new_asset, unit, per_hour):
    start, rows = datetime(2025, 3, 29, 12, tzinfo=UTC), wear(30)

    def local(hours):
        return (start + timedelta(hours=hours)).astimezone(ZoneInfo("Europe/Berlin")).isoformat()

    asset = new_asset([{**row, "time": local(row["time"])} for row in rows], threshold=60, time_unit=unit)
    answer, in_hours = asset.settled(), new_asset(rows, threshold=60).settled()
    assert answer["time"] == "2025-03-30T17:00:00Z"
    assert answer["rul"]["median"] == pytest.approx(in_hours["rul"]["median"] * per_hour)
    elapsed = datetime.fromisoformat(answer["failure_at"]["median"]) - start
    assert elapsed / timedelta(hours=1) == pytest.approx(in_hours["failure_at"]["median"])
    assert expect(asset.client.get(f"{asset.path}/rul?as_of={local(20)}"))["readings"] == 21


def test_an_etag_holds_until_the_answer_changes(client, new_asset):
    rows = wear(21)
    asset = new_asset(rows[:20])
    held = {"if-none-match": asset.ask("rul", wait=100).headers["etag"]}
    assert client.get(f"{asset.path}/rul", headers=held).status_code == 304
    assert client.get(f"{asset.path}/rul?confidence=0.5", headers=held).status_code == 200
    expect(asset.push(rows[20]))
    assert client.get(f"{asset.path}/rul", headers=held).status_code == 200


@pytest.mark.parametrize(
    ("route", "field", "value"),
    [
        ("rul", "confidence", 90),
        ("rul", "confidence", "nan"),
        ("rul", "horizon", -1),
        ("rul", "horizon", "inf"),
        ("rul", "wait", 1e9),
        ("rul", "as_of", "yesterday"),
        ("rul", "as_of", "2025-01-01"),
        ("rul/distribution", "points", 1),
        ("rul/history", "from", "x"),
    ],
)
def test_a_bad_question_names_its_field(new_asset, route, field, value):
    assert f"`{field}`" in problem(new_asset(wear(3)).ask(route, **{field: value}), 422)
