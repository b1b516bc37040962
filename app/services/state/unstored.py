"""The row of an asset that is in no database: one in a file, or a fleet's next member."""

import math

from app.formats.scalars import TimeKind
from app.services.common.settings import AssetSettings
from app.store.assets import AssetRow


def unstored_asset(
    name: str, settings: AssetSettings, time_kind: TimeKind, failed_at: float | None
) -> AssetRow:
    stored = settings.stored()
    return AssetRow(
        key=0,
        name=name,
        own_settings=stored,
        settings=stored,
        search_text="",
        fleet_key=None,
        version_key=None,
        stale=False,
        time_kind=time_kind,
        last_time=None,
        names=None,
        life=1,
        life_start=None,
        failed_at=failed_at,
        shock_times=b"",
        repair_records=None,
        revision=0,
        settled=True,
        unsaved=0,
        status="warming_up",
        risk=math.inf,
        time_unit="",
        threshold=None,
        heard_at=None,
        unwatched=False,
        summary="",
        trend=b"",
        distribution=b"",
    )
