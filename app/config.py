"""The operator's settings, from `RULSTREAM_*` environment variables."""

from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RULSTREAM_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("rulstream-data")
    """Where the SQLite database lives when there is no `database_url`."""

    database_url: str | None = Field(default=None, repr=False)
    redis_url: str | None = Field(default=None, repr=False)

    refit_processes: int = Field(default=1, ge=1, le=256)
    """How many processes run background work, in an embedded server or in one worker."""

    def as_environment(self) -> dict[str, str]:
        """The variables that give a child process this very configuration."""
        return {f"RULSTREAM_{name.upper()}": "" if value is None else str(value) for name, value in self}
