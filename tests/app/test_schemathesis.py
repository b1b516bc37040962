"""Requests generated from the OpenAPI document: none may get a 500, or a reply that breaks its schema.

RULSTREAM_TEST_EXAMPLES=200 makes a longer run, on both set-ups.
"""

import os
import random
from urllib.parse import quote

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from engine.models import MODELS
from tests.support.assets import Asset, expect, wear
from tests.support.processes import Service
from tests.support.receiver import running_receiver
from tests.support.servers import LOOPBACK

LONG_RUN = os.environ.get("RULSTREAM_TEST_EXAMPLES")
CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]
NAMES = {
    "assets": [*MODELS, "member-0", "dated", "empty"],
    "fleets": ["pumps"],
    "alert-rules": ["rule"],
    "webhooks": ["hook"],
    "alerts": ["1"],
}
# Values that no schema suggests, and that databases, codecs and arithmetic choke on.
EXTREMES = [2**31, 2**63, -(2**63) - 1, 10**400, 1e308, -1e100, 1e100, 5e-324, 1 - 1e-16, 0, "nan", "\0", "²"]
EXTREMES += ["\ud800", "", "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"]


@pytest.mark.parametrize("setup", ["embedded", "deployed"] if LONG_RUN else ["embedded"], indirect=True)
def test_no_generated_request_breaks_the_service(setup):
    environment = {"RULSTREAM_WEBHOOK_NETWORKS": f"{LOOPBACK}/32"}
    with (
        running_receiver() as receiver,
        Service(setup, environment=environment) as service,
        requests.Session() as session,
    ):
        session.trust_env = False
        populate(service.client, receiver.url)
        schema = schemathesis.openapi.from_dict(expect(service.client.get("/openapi.json")))
        operations = [result.ok() for result in schema.get_all_operations()]
        failures, succeeded = [], set()

        def send(case):
            response = case.call(base_url=service.url, session=session, allow_redirects=False, timeout=120)
            if response.status_code < 300:
                succeeded.add(case.operation.label)
            try:
                case.validate_response(response, checks=CHECKS)
            except BaseExceptionGroup as group:
                request = response.request
                failures.append(f"{request.method} {request.url} {request.body!r:.600}: {group.exceptions}")

        # Reads come first and deletions last, so that each finds something there.
        for operation in sorted(operations, key=lambda each: "get post put delete".index(each.method)):
            explore(operation, receiver.url, send)

        assert not failures, "\n".join(failures)
        assert "Traceback" not in service.log
        assert len(succeeded) > len(operations) / 2


def populate(client, hook_url):
    expect(client.put("/v1/fleets/pumps", json={"threshold": 20}), 201)
    expect(client.put("/v1/webhooks/hook", json={"url": hook_url}), 201)
    expect(client.put("/v1/alert-rules/rule", json={"kind": "failure", "fleet": "pumps"}), 201)
    for number in range(3):
        Asset(client, wear(25, number), f"member-{number}", fleet="pumps", threshold=None)
    for kind in MODELS:
        Asset(client, wear(12), kind, model=kind, threshold=50)
    Asset(client, [{"time": f"2025-03-0{day}T12:00:00Z", "value": day} for day in range(1, 9)], "dated")
    Asset(client, name="empty")


def explore(operation, hook_url, send):
    cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)
    chance = random.Random(operation.label)

    @seed(0)
    @settings(
        max_examples=int(LONG_RUN or 8), phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(cases)
    def run(drawn):
        # A copy, since Schemathesis would hold changes to its own case against the schema.
        case = operation.Case(path_parameters=drawn.path_parameters, query=dict(drawn.query or {}))
        case.body, case.media_type = drawn.body, drawn.media_type
        if "{id}" in operation.path and chance.random() < 0.8:
            case.path_parameters = {"id": quote(chance.choice(NAMES[operation.path.split("/")[2]]))}
        if chance.random() < 0.4:
            add_an_extreme(case, chance)
        if any(parameter.name == "wait" for parameter in operation.query):
            case.query["wait"] = 0
        # The service looks up and calls a webhook's host, so no generated URL may reach it.
        if operation.label == "PUT /v1/webhooks/{id}":
            case.body = {"url": hook_url, "format": chance.choice(["json", "text", *EXTREMES])}
            case.media_type = "application/json"
        send(case)

    run()


def add_an_extreme(case, chance):
    places = [(case.query, parameter.name) for parameter in case.operation.query]
    if case.media_type == "application/json":
        places += leaves(case.body)
    if places:
        (holder, key), value = chance.choice(places), chance.choice(EXTREMES)
        holder[key] = str(value).encode(errors="surrogatepass") if holder is case.query else value


def leaves(holder):
    """Each scalar of a JSON value, as its holder and its key."""
    if isinstance(holder, dict | list):
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            yield from leaves(holder[key]) if isinstance(holder[key], dict | list) else [(holder, key)]
