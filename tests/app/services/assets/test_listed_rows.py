from app.services.assets.listing import Filter, PageQuery, list_assets
from tests.support.direct import answer, create


def test_a_row_says_whether_its_machine_runs_and_what_limits_it(backend):
    rows = [{"time": t, "values": {"heat": t, "noise": 9 * t, "speed": 5 * (t < 9)}} for t in range(10)]
    limits = {"heat": {"threshold": 100}, "noise": {"threshold": 100}}
    create(backend, "pump", rows, threshold=None, model="auto", signals=limits, conditions=["speed"])
    create(backend, "seal", [{"time": t, "value": t} for t in range(10)], model="auto")
    page, _ = list_assets(backend, PageQuery(Filter(), "name", None, 10))
    assert [(row.running, row.limited_by) for row in page.items] == [(False, "noise"), (True, "value")]
    assert [row.level for row in page.items] == [
        answer(backend, row.asset)["level"]["mean"] for row in page.items
    ]
