"""Routes that ask about a plan of use. They store nothing."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query
from starlette.concurrency import run_in_threadpool

from app.api.parameters import AsOf, AssetName, Confidence, FleetName, Horizon, Services, Wait
from app.api.polling import Settled, once_settled, poll
from app.formats.scalars import LARGEST_NUMBER
from app.services.common.backend import Backend
from app.services.common.reports import DEFAULT_CONFIDENCE, PredictionReport
from app.services.fleets.conditions import new_member_of
from app.services.fleets.manage import get_fleet
from app.services.predictions.current import asset_state_of
from app.services.predictions.load_limit import Goal, LimitReport, limit_of
from app.services.predictions.what_if import PlanBody, under
from app.services.state.asset_state import AssetState
from engine.load.plan import Plan

router = APIRouter(prefix="/v1", tags=["What if"])

_EXAMPLES: dict[str, Any] = {
    "duty": {"summary": "Run half the time", "value": {"plan": [{"from": 0, "duty": 0.5}]}},
    "steps": {
        "summary": "A hot spell, and then cooler",
        "value": {
            "plan": [{"from": 0, "conditions": {"ambient": 45}}, {"from": 500, "conditions": {"ambient": 25}}]
        },
    },
}
Planned = Annotated[PlanBody, Body(openapi_examples=_EXAMPLES)]


@router.post("/assets/{id}/what-if")
async def what_if(
    backend: Services,
    name: AssetName,
    body: Planned,
    confidence: Confidence = DEFAULT_CONFIDENCE,
    horizon: Horizon = None,
    as_of: AsOf = None,
    wait: Wait = 0,
) -> PredictionReport:
    """The prediction if the asset were used by this plan from its latest reading on."""
    return await _answer(
        backend, name, as_of, wait, lambda seen: under(seen, body.read()).report(confidence, horizon)
    )


@router.post("/assets/{id}/what-if/limit")
async def find_limit(
    backend: Services,
    name: AssetName,
    horizon: Annotated[
        float, Query(gt=0, le=LARGEST_NUMBER, description="How long it must last, in the unit of RUL.")
    ],
    risk: Annotated[float, Query(gt=0, lt=1, description="The chance of failure that is accepted.")] = 0.1,
    condition: Annotated[str | None, Query(description="The one to vary. Left out, the duty.")] = None,
    body: PlanBody | None = None,
    as_of: AsOf = None,
    wait: Wait = 0,
) -> LimitReport:
    """The hardest steady value of a condition at which the asset lasts so long. All else follows the plan."""
    plan, goal = Plan() if body is None else body.read(), Goal(condition, horizon, risk)
    return await _answer(backend, name, as_of, wait, lambda seen: limit_of(seen, plan, goal))


@router.post("/fleets/{id}/what-if")
async def fleet_what_if(
    backend: Services,
    name: FleetName,
    body: Planned,
    confidence: Confidence = DEFAULT_CONFIDENCE,
    horizon: Horizon = None,
    wait: Wait = 0,
) -> PredictionReport:
    """The prediction for a new member that is used by this plan. Its `rul` is the whole life."""
    await poll(lambda: get_fleet(backend, name), lambda fleet: not fleet.fitting, wait)
    return await run_in_threadpool(new_member_of, backend, name, body.read(), confidence, horizon)


async def _answer(
    backend: Backend, name: str, as_of: str | None, wait: float, describe: Callable[[AssetState], Settled]
) -> Settled:
    def answer() -> tuple[Settled, int]:
        asset_state = asset_state_of(backend, name, as_of, wait)
        return describe(asset_state), asset_state.asset.revision

    return (await once_settled(backend, name, wait, answer))[0]
