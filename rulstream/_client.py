"""The client's public methods."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import quote

from rulstream import _rows, results
from rulstream._batches import send_in_batches
from rulstream._connection import Connection
from rulstream._decoding import decode
from rulstream._errors import RulstreamError, UnavailableError
from rulstream._rows import plain

When = float | str | date
OnConflict = Literal["reject", "replace"]
EventKind = Literal["failure", "replacement", "shock", "repair", "sensor_change", "dismissal"]
Plan = Mapping[str, Any] | Sequence[Mapping[str, Any]]
Life = int | Literal["current"]


class Client:
    """A rulstream service. Threads may share one.

        with Client("http://localhost:8000") as client:
            client.put_asset("pump-7", threshold=4.5)
            client.push("pump-7", [0, 250, 500], [0.0, 0.47, 0.93])
            print(client.rul("pump-7").rul)

    `timeout` is in seconds, for each attempt. A request is sent again up to `retries` times while the
    service is unreachable or busy. A push sends `batch_size` rows a request.
    """

    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        timeout: float = 60,
        retries: int = 5,
        batch_size: int = 5000,
    ) -> None:
        if timeout <= 0 or retries < 0 or batch_size < 1:
            raise ValueError("`timeout` and `batch_size` must be above 0, and `retries` at least 0.")
        self._service, self._batch_size = Connection(url, key, timeout, retries), batch_size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._service.close()

    def put_asset(self, asset: str, **settings: Any) -> results.Asset:
        """Create the asset, or replace all its settings: `threshold`, `fleet`, `model` and so on."""
        return decode(results.Asset, self._service.ask("PUT", _asset(asset), json=_settings(settings)))

    def get_asset(self, asset: str) -> results.Asset:
        return decode(results.Asset, self._service.ask("GET", _asset(asset)))

    def delete_asset(self, asset: str) -> None:
        """With all its readings and events."""
        self._service.send("DELETE", _asset(asset))

    def list_assets(
        self,
        *,
        fleet: str | None = None,
        status: str | None = None,
        q: str | None = None,
        sort: Literal["risk", "name"] = "risk",
    ) -> Iterator[results.ListedAsset]:
        """Fetches pages as they are needed. `q` is part of a name or a tag."""
        query = {"fleet": fleet, "status": status, "q": q, "sort": sort, "limit": 1000}
        return (decode(results.ListedAsset, item) for item in self._service.pages("/v1/assets", query))

    def push(
        self,
        asset: str,
        times: Any = None,
        values: Any = None,
        *,
        fleet: str | None = None,
        on_conflict: OnConflict = "reject",
        life: Life | None = None,
    ) -> results.Receipt:
        """Store readings: two columns, one time and one value, or a Series or data frame alone.

        A machine's `values` are a dict or data frame of named columns.
        A single value with no time is stamped now. With `fleet`, an unknown asset is created in it. Good
        rows beside bad ones are stored, so look at the receipt's `rejected`; it raises if all are bad.
        With `life`, the times count from that life's start, as on a meter that restarts with each part.
        """
        rows = _rows.rows_of_one(times, values)
        return self._push(f"{_asset(asset)}/readings", rows, self._intake(fleet, on_conflict, life))

    def push_many(
        self,
        rows: Any,
        *,
        fleet: str | None = None,
        on_conflict: OnConflict = "reject",
        life: Life | None = None,
    ) -> results.Receipt:
        """As `push`, from `(asset, time, value)` tuples, dicts with those keys, or a long or wide frame.

        A machine's row has a dict of named values: as the third of a tuple, or as `values`.
        """
        return self._push("/v1/readings", _rows.rows_of_many(rows), self._intake(fleet, on_conflict, life))

    def push_waveform(
        self,
        asset: str,
        time: When | None,
        samples: Any,
        *,
        feature: Literal["rms", "peak", "kurtosis", "crest_factor"] = "rms",
        fleet: str | None = None,
        on_conflict: OnConflict = "reject",
    ) -> results.WaveformReceipt:
        """Store one figure of a vibration snapshot as the reading at `time`, or now if that is None."""
        body = {
            "time": _rows.now() if time is None else plain(time),
            "samples": _rows.column(samples, "samples"),
            "feature": feature,
        }
        path, query = f"{_asset(asset)}/waveforms", {"fleet": fleet, "on_conflict": on_conflict}
        return decode(results.WaveformReceipt, self._service.ask("POST", path, query, json=body))

    def upload(
        self,
        path: str | os.PathLike[str],
        asset: str | None = None,
        *,
        fleet: str | None = None,
        on_conflict: OnConflict = "reject",
        life: Life | None = None,
        time_column: str | int | None = None,
        value_columns: str | int | Sequence[str | int] | None = None,
        asset_column: str | int | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        decimal: Literal["point", "comma"] | None = None,
        timezone: str | None = None,
        quality: str | None = None,
        value_unit: str | None = None,
        signal_columns: str | int | Sequence[str | int] | Mapping[str, float | None] | None = None,
        condition_columns: str | int | Sequence[str | int] | None = None,
        ends_in_failure: bool = False,
    ) -> results.Receipt:
        """Store a CSV, text or Excel file: all of it as `asset`, or else as the assets that it names.

        `signal_columns` are one machine's signals: "*" for all, or a dict to give them thresholds.
        `ends_in_failure` reports a failure at each asset's last reading.
        """
        if isinstance(signal_columns, Mapping):
            signal_columns = [name if at is None else f"{name}={at}" for name, at in signal_columns.items()]
        query = {
            **self._if_taken(
                signal=signal_columns, condition=condition_columns, ends_in_failure=ends_in_failure or None
            ),
            **self._intake(fleet, on_conflict, life),
            "time": time_column,
            "value": value_columns,
            "asset": asset_column,
            "sheet": sheet,
            "encoding": encoding,
            "date_order": date_order,
            "decimal": decimal,
            "timezone": timezone,
            "quality": quality,
            "value_unit": value_unit,
        }
        route = "/v1/readings" if asset is None else f"{_asset(asset)}/readings"
        with open(path, "rb") as file:  # httpx rewinds it for each attempt.
            reply = self._service.ask("POST", route, query, files={"file": (Path(path).name, file)})
        return decode(results.Receipt, reply)

    def readings(
        self, asset: str, *, start: When | None = None, end: When | None = None, signal: str | None = None
    ) -> list[results.Reading]:
        """Oldest first, from `start` to `end`, both included. `value` and `flag` are those of `signal`."""
        query = {"from": plain(start), "to": plain(end), **self._if_taken(signal=signal)}
        items = self._service.pages(f"{_asset(asset)}/readings", query)
        return [decode(results.Reading, item) for item in items]

    def add_event(
        self, asset: str, kind: EventKind, time: When | None = None, *, note: str | None = None
    ) -> results.Event:
        """Without `time` it is now, or the latest reading's time where times are numbers."""
        if time is None and self.get_asset(asset).time_kind == "timestamp":
            time = _rows.now()  # Left to the service, a retry would be a second event.
        if time is not None and plain(time) is None:
            raise ValueError(f"`time` is {time!r}. Give the event's time, or None for now.")
        body = {"kind": kind, "time": plain(time)} | ({} if note is None else {"note": note})
        return decode(results.Event, self._service.ask("POST", f"{_asset(asset)}/events", json=body))

    def delete_event(self, asset: str, kind: str, time: When) -> None:
        """Take back a recorded event, given its `kind` and `time`."""
        self._service.send("DELETE", f"{_asset(asset)}/events", {"kind": kind, "time": plain(time)})

    def events(self, asset: str, *, detected: bool = False) -> list[results.Event]:
        """The recorded events, or those found in the signal that nobody has confirmed or dismissed."""
        items = self._service.pages(f"{_asset(asset)}/events", {"detected": detected or None})
        # An older service finds none, and lists the recorded ones whatever it is asked.
        return [decode(results.Event, item) for item in items if item.get("detected", False) == detected]

    def rul(
        self,
        asset: str,
        *,
        confidence: float = 0.9,
        horizon: float | None = None,
        as_of: When | None = None,
        wait: float = 0,
    ) -> results.Prediction:
        """`horizon` adds `p_fail_within`. `wait` allows that many seconds for the answer to be `settled`."""
        query = {"confidence": confidence, "horizon": horizon, "as_of": plain(as_of), "wait": wait}
        return decode(results.Prediction, self._service.ask("GET", f"{_asset(asset)}/rul", query))

    def distribution(
        self, asset: str, *, points: int = 200, as_of: When | None = None, wait: float = 0
    ) -> results.Distribution:
        path, query = (
            f"{_asset(asset)}/rul/distribution",
            {"points": points, "as_of": plain(as_of), "wait": wait},
        )
        return decode(results.Distribution, self._service.ask("GET", path, query))

    def history(self, asset: str, *, life: int | None = None, wait: float = 60) -> list[results.Summary]:
        """What the answer was along a life. It stops short if the rest takes over `wait` s to compute."""
        items = self._service.pages(f"{_asset(asset)}/rul/history", {"life": life, "wait": wait})
        return [decode(results.Summary, item) for item in items]

    def what_if(
        self,
        asset: str,
        plan: Plan,
        *,
        confidence: float = 0.9,
        horizon: float | None = None,
        wait: float = 0,
    ) -> results.Prediction:
        """The prediction under one step or a list of them, each with any of `from`, `conditions` and `duty`.

        client.what_if("pump-7", {"conditions": {"load": 0.8}})
        """
        return self._what_if(_asset(asset), plan, confidence=confidence, horizon=horizon, wait=wait)

    def conditions(self, asset: str, *, wait: float = 0) -> list[results.Condition]:
        """What the asset and its fleet show of each condition's effect on the pace of wear."""
        reply = self._service.ask("GET", f"{_asset(asset)}/conditions", {"wait": wait})
        return [decode(results.Condition, each) for each in reply["conditions"]]

    def put_fleet(self, fleet: str, **settings: Any) -> results.Fleet:
        """Create the fleet, or replace all its defaults."""
        return decode(results.Fleet, self._service.ask("PUT", _fleet(fleet), json=_settings(settings)))

    def get_fleet(self, fleet: str) -> results.Fleet:
        return decode(results.Fleet, self._service.ask("GET", _fleet(fleet)))

    def delete_fleet(self, fleet: str) -> None:
        """Its members stay."""
        self._service.send("DELETE", _fleet(fleet))

    def list_fleets(self) -> Iterator[results.Fleet]:
        return (decode(results.Fleet, item) for item in self._service.pages("/v1/fleets", {}))

    def fit_fleet(self, fleet: str, *, wait: float = 60) -> results.Fleet:
        """Learn from the members' lives. `fitting` is still true if that takes over `wait` seconds."""
        return decode(results.Fleet, self._service.ask("POST", f"{_fleet(fleet)}/fit", {"wait": wait}))

    def fleet_report(self, fleet: str, *, wait: float = 300) -> results.FleetReport:
        """How the fleet's failed lives would have been predicted. Raises if not ready within `wait` s."""
        response = self._service.send("GET", f"{_fleet(fleet)}/report", {"wait": wait})
        body = self._service.body_of(response)
        if response.status_code == 202:
            raise UnavailableError(body["detail"], status=202)
        return decode(results.FleetReport, body)

    def fleet_lives(self, fleet: str, *, signal: str | None = None) -> results.FleetLives:
        """The signals ranked by what they tell of failure, and the lives that the fleet has learned from."""
        reply = self._service.ask("GET", f"{_fleet(fleet)}/lives", {"signal": signal})
        return decode(results.FleetLives, reply)

    def fleet_forecast(self, fleet: str, horizon: float, *, confidence: float = 0.9) -> results.FleetForecast:
        """How many running members fail within `horizon`."""
        query = {"horizon": horizon, "confidence": confidence}
        return decode(results.FleetForecast, self._service.ask("GET", f"{_fleet(fleet)}/forecast", query))

    def fleet_what_if(
        self,
        fleet: str,
        plan: Plan,
        *,
        confidence: float = 0.9,
        horizon: float | None = None,
        wait: float = 0,
    ) -> results.Prediction:
        """As `what_if`, for a new member. Its `rul` is the whole life."""
        return self._what_if(_fleet(fleet), plan, confidence=confidence, horizon=horizon, wait=wait)

    def fleet_conditions(self, fleet: str) -> list[results.FleetCondition]:
        """What the fleet has learned of each condition, with its lives against each."""
        reply = self._service.ask("GET", f"{_fleet(fleet)}/conditions")
        return [decode(results.FleetCondition, each) for each in reply["conditions"]]

    def _what_if(self, subject: str, plan: Plan, **query: float | None) -> results.Prediction:
        body = _settings({"plan": [plan] if isinstance(plan, Mapping) else plan})
        return decode(results.Prediction, self._service.ask("POST", f"{subject}/what-if", query, json=body))

    def _intake(self, fleet: str | None, on_conflict: OnConflict, life: Life | None) -> dict[str, Any]:
        return {"fleet": fleet, "on_conflict": on_conflict, **self._if_taken(life=life)}

    def _if_taken(self, **query: Any) -> dict[str, Any]:
        """An older service would pass over a parameter that it does not know, and do something else."""
        for name, given in query.items():
            if given is not None and name not in self._parameters_of_push:
                raise RulstreamError(
                    f"This service is too old to take `{name}`. Upgrade it. Nothing was sent."
                )
        return query

    @cached_property
    def _parameters_of_push(self) -> set[str]:
        push = self._service.ask("GET", "/openapi.json")["paths"]["/v1/readings"]["post"]
        return {parameter["name"] for parameter in push["parameters"]}

    def _push(self, path: str, rows: Iterator[_rows.Row], query: Mapping[str, Any]) -> results.Receipt:
        return send_in_batches(
            lambda batch: self._service.ask("POST", path, query, json=batch), rows, self._batch_size
        )


def _asset(name: str) -> str:
    return f"/v1/assets/{_escaped(name)}"


def _fleet(name: str) -> str:
    return f"/v1/fleets/{_escaped(name)}"


def _escaped(name: str) -> str:
    # In a URL these would reach another route.
    if name in (None, "", ".", ".."):
        raise ValueError(f'The name is {name!r}. Give one such as "pump-7".')
    return quote(str(name), safe="")


def _settings(settings: Mapping[str, Any]) -> Any:
    """NumPy's numbers and arrays become plain ones."""
    return json.loads(
        json.dumps(settings, default=lambda odd: odd.tolist() if hasattr(odd, "tolist") else plain(odd)),
        parse_constant=str,
    )
