"""``[operations]``: when and where the work runs. Nothing here changes a result."""

from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveInt

from nma.settings.fields import Section


def _cron(line: str) -> str:
    try:
        # Cron's dialects disagree on where a sixth field, for seconds, goes.
        if len(line.split()) == 5 and next(CronSim(line, datetime.now(UTC)), None):
            return line
    except CronSimError:
        pass
    raise ValueError(
        f'{line!r} is not a schedule. Write minute, hour, day, month and weekday as in cron: "0 10 22 * *".'
    )


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone. Write one such as "Europe/Zurich".') from None
    return name


def _scheduler(address: str) -> str:
    try:
        parts = urlsplit(address)
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port and "@" not in parts.netloc:
            return address
    except ValueError:
        pass
    raise ValueError('write the address of a Dask scheduler, such as "tcp://127.0.0.1:8786".')


class OperationsSettings(Section):
    schedule: Annotated[str, AfterValidator(_cron)] | None = None
    timezone: Annotated[str, AfterValidator(_time_zone)] = "Europe/Zurich"
    retry_hours: float = Field(default=3, gt=0, le=744)
    wait_days: float = Field(default=7, ge=0, le=366)
    threads: PositiveInt | None = None
    dask_scheduler: Annotated[str, AfterValidator(_scheduler)] | None = None
    cache_mb: NonNegativeFloat = 500

    def cron(self, volume_lag: int) -> str:
        """By default just after the SNB publishes what comes last: the volume, or with a lag the curve."""
        return self.schedule or ("0 15 1 * *" if volume_lag else "0 10 22 * *")
