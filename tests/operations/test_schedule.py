from datetime import datetime

from nma_prefect.serving import frequency_notice
from nma_prefect.timetable import check_schedule, missed_month, month_due, months_to_run, times_after

import pytest

from nma.basics.months import parse_month
from nma.errors import InputError
from nma.settings import load_settings
from tests.accounts import small_account
from tests.command import nma_command


def months(text):
    return [parse_month(month) for month in text.split()]


@pytest.mark.parametrize(
    ("scheduled", "zone", "month"),
    [
        ("2025-07-22T08:00Z", "Europe/Zurich", "2025-06"),
        ("2025-06-30T22:30Z", "Europe/Zurich", "2025-06"),
        ("2025-12-31T22:30Z", "Europe/Zurich", "2025-11"),
        ("2025-12-31T23:30Z", "Europe/Zurich", "2025-12"),
        ("2026-01-01T03:00Z", "America/New_York", "2025-11"),
    ],
)
def test_the_month_is_the_one_before_the_local_scheduled_time(scheduled, zone, month):
    assert str(month_due(datetime.fromisoformat(scheduled), zone)) == month


@pytest.mark.parametrize(
    ("published", "start", "expected"),
    [
        ("", None, "2025-06"),
        ("", "2025-04", "2025-04 2025-05 2025-06"),
        ("2025-01 2025-03", None, "2025-04 2025-05 2025-06"),
        ("2024-01", "2025-05", "2025-05 2025-06"),
        ("2025-03 2025-06", None, "2025-06"),
        ("2025-04 2025-08", None, "2025-05 2025-06"),
    ],
)
def test_catching_up_starts_after_the_last_month_published(published, start, expected):
    found = months_to_run(parse_month("2025-06"), months(published), start and parse_month(start))
    assert found == months(expected)


@pytest.mark.parametrize(
    ("toml", "published", "missed"),
    [
        ("", "", None),
        ("", "2025-03", "2025-05"),
        ("", "2025-05", None),
        ("[data]\nvolume_lag = 1", "2025-05", "2025-06"),
        ('[account]\nstart = "2025-01"', "", "2025-05"),
        ('[account]\nstart = "2025-06"', "", None),
        ('[operations]\nschedule = "0 10 22 1 *"', "2024-10", "2024-12"),
        ('[operations]\nschedule = "0 10 22-28 * */7"', "2025-05", "2025-06"),  # on Sunday, 6 July
    ],
)
def test_a_start_on_10_july_knows_what_was_missed(tmp_path, toml, published, missed):
    settings = load_settings(small_account(tmp_path, toml))
    found = missed_month(settings, months(published), datetime.fromisoformat("2025-07-10T12:00+02:00"))
    assert found == (missed and parse_month(missed))


@pytest.mark.parametrize(
    "line",
    [
        'schedule = "monthly"',
        'schedule = "0 0 10 22 * *"',
        'timezone = "Zurich"',
        'timezone = "Europe"',
        'dask_scheduler = "127.0.0.1:8786"',
        'dask_scheduler = "tcp://127.0.0.1:port"',
        "retry_hours = 0",
        "cache_mb = -1",
    ],
)
def test_a_bad_setting_is_named(tmp_path, line):
    with pytest.raises(InputError, match=rf"\[operations\] {line.split()[0]}"):
        load_settings(small_account(tmp_path, f"[operations]\n{line}"))


def scheduled(folder, cron):
    return load_settings(small_account(folder, f'[operations]\nschedule = "{cron}"'))


@pytest.mark.parametrize("cron", ["0 10 LW * *", "0 10 31 2 *", "61 10 22 * *", "H 10 22 * *", "a b c d e"])
def test_a_schedule_that_prefect_cannot_run_is_named(tmp_path, cron):
    with pytest.raises(InputError, match=r"nma.toml: \[operations\] schedule"):
        check_schedule(scheduled(tmp_path, cron), tmp_path / "nma.toml")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["check", "serve"])
def test_the_commands_refuse_it_before_anything_is_written(tmp_path, command):
    scheduled(tmp_path, "0 10 LW * *")
    assert "Prefect finds no time in '0 10 LW * *'" in nma_command(command, cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_day_and_a_weekday_each_start_a_run_and_the_user_is_told(tmp_path):
    settings = scheduled(tmp_path, "0 10 22-28 * */7")
    times = times_after(settings, datetime.fromisoformat("2025-07-10T12:00+02:00"), 4)
    assert [f"{time:%d %H:%M %Z}" for time in times] == [f"{day} 10:00 CEST" for day in (13, 20, 22, 23)]
    assert "more than once a month" in frequency_notice(settings)


@pytest.mark.parametrize("cron", ["0 10 22 * *", "0 10 L * *", "0 10 * * 1#4", "0 10 22 1 *"])
def test_a_monthly_schedule_needs_no_notice(tmp_path, cron):
    assert frequency_notice(scheduled(tmp_path, cron)) is None
