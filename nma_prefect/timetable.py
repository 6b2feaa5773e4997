"""When a schedule fires, by Prefect's own reading of it, and which months it is to run."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.server.schemas.schedules import CronSchedule

from nma.basics.months import Month, month_range, parse_month
from nma.errors import InputError
from nma.settings import Settings

# 29 February is the rarest day.
_LONGEST_PAUSE_MONTHS = 8 * 12


def times_after(settings: Settings, start: datetime, count: int) -> list[datetime]:
    """Return the schedule's next times from ``start`` on, in its time zone."""
    operations = settings.operations
    schedule = CronSchedule(cron=operations.cron(settings.data.volume_lag), timezone=operations.timezone)
    times = asyncio.run(schedule.get_dates(n=count, start=start))
    return [datetime.fromtimestamp(time.timestamp(), ZoneInfo(operations.timezone)) for time in times]


def check_schedule(settings: Settings, config: Path) -> None:
    try:
        times_after(settings, datetime.now(UTC), 1)
    except ValueError:
        raise InputError(
            f"{config}: [operations] schedule: Prefect finds no time in {settings.operations.schedule!r}. "
            'Write minute, hour, day, month and weekday as in cron: "0 10 22 * *". L is a month\'s last day.'
        ) from None


def month_due(scheduled: datetime, timezone: str) -> Month:
    """Return the last month that has ended, locally. Its curve is the newest, whatever the volume's lag."""
    return parse_month(f"{scheduled.astimezone(ZoneInfo(timezone)):%Y-%m}") - 1


def months_to_run(due: Month, published: Sequence[Month], start: Month | None) -> list[Month]:
    """Return the months after the last one published, or else from ``start``, up to ``due``."""
    earlier = [month for month in published if month <= due and (start is None or month >= start)]
    first = max(earlier) + 1 if earlier else start or due
    return month_range(min(first, due), due)


def missed_month(settings: Settings, published: list[Month], now: datetime) -> Month | None:
    """Return the month that the schedule last asked for, if the account has begun and lacks it."""
    timezone, start = settings.operations.timezone, settings.account.start
    # Prefect looks only forwards, so go back a month at a time to the first from which it has fired.
    for back in range(_LONGEST_PAUSE_MONTHS):
        due = month_due(now, timezone) - back
        first_moment = datetime((due + 1).year, (due + 1).month, 1, tzinfo=ZoneInfo(timezone))
        if times_after(settings, first_moment, 1)[0] <= now:
            begun = start <= due if start else any(month < due for month in published)
            return due if begun and due not in published else None
    return None
