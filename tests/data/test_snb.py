import re
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import pandas as pd
import pytest

from nma.data import DataRequirements, latest_month, load_panel, validate
from nma.errors import DataNotOutError, InputError, StorageError
from nma.settings import DataSettings, load_settings

JUNE = pd.Period("2025-06", "M")
SOURCES = {
    "curve": {"snb": "rendeiduebm", "select": {"D0": "CHF", "D1": ["1J", "5J", "10J"]}},
    "volume": {"snb": "snbmonagg", "select": {"D0": "B", "D1": "S1"}},
    "client_rate": {"snb": "zikrepro", "select": {"D0": "M", "D1": "S1"}},
}
BUSY = (503, "Service Unavailable", {})


@pytest.fixture
def load(portal, tmp_path):
    def load(through=None, **changes):
        data = DataSettings.model_validate({**SOURCES, "snb_url": portal.url, **changes})
        return load_panel(data, tmp_path / "downloads", through)

    return load


def messages(panel, check):
    return [finding.message for finding in panel.findings if finding.check == check]


def test_the_template_gives_a_valid_account(portal, tmp_path):
    template = (files("nma_cli") / "templates" / "snb.toml").read_text("utf-8")
    (tmp_path / "nma.toml").write_text(
        template.replace("[data]", f'[data]\nsnb_url = "{portal.url}"'), "utf-8"
    )
    settings = load_settings(tmp_path / "nma.toml")
    assert settings.data.snb_url == portal.url
    panel = load_panel(settings.data, tmp_path / "downloads")
    assert latest_month(panel, 0) == JUNE
    assert list(panel.curve) == [12, 24, 36, 48, 60, 84, 120]
    assert panel.curve[60].to_dict() == portal.cubes["rendeiduebm"]["CHF", "5J"].to_dict()
    assert panel.volume.to_dict() == portal.cubes["snbmonagg"]["B", "S1"].to_dict()
    assert panel.client_rate.to_dict() == portal.cubes["zikrepro"]["M", "S1"].to_dict()
    findings = [*panel.findings, *validate(panel, DataRequirements.of(settings, JUNE, JUNE))]
    assert [(f.subject, f.severity) for f in findings if f.severity != "passed"] == [("client_rate", "note")]


def test_an_unchanged_cube_is_not_downloaded_again(portal, load):
    first = load()
    portal.requests.clear()
    second = load()
    assert [request.rpartition("/")[2] for request in portal.requests] == ["lastUpdate"] * 3
    assert (first.origins, first.findings) == (second.origins, second.findings)
    assert first.origins[0].published == "2025-07-25 09:00"


def test_every_edition_is_kept_and_revised_months_are_listed(portal, load, tmp_path):
    load()
    volume = portal.cubes["snbmonagg"]["B", "S1"]
    volume["2024-03":"2024-05"] += 10
    volume["2019-01"] = None
    volume[JUNE + 1] = volume[JUNE] + 5
    portal.edition = "20250821_0900"
    (warning,) = messages(load(), "revisions")
    assert "snbmonagg" in warning and "drops 2019-01, 2024-03 to 2024-05." in warning
    assert messages(load(), "revisions") == [warning]
    kept = sorted(path.name for path in tmp_path.glob("downloads/snbmonagg-*/*"))
    assert kept == ["20250725_0900.csv", "20250821_0900.csv"]


def test_data_that_lags_its_announcement_is_asked_for_again(portal, load):
    portal.edition, portal.data_edition = "20250821_0900", portal.edition
    load()
    portal.data_edition = None
    portal.cubes["snbmonagg"]["B", "S1"][JUNE + 1] = 300_000
    assert load().volume[JUNE + 1] == 300_000


@pytest.mark.parametrize("reply", [BUSY, (500, "", {}), (200, "cut", {"Content-Length": 99})])
def test_a_passing_fault_is_retried(portal, load, reply):
    portal.script = [reply] * 2
    assert not load().findings


@pytest.mark.parametrize(("reply", "requests"), [(BUSY, 3), ((429, "", {"Retry-After": 1800}), 1)])
def test_a_busy_portal_is_left_alone(portal, load, tmp_path, reply, requests):
    portal.script = [reply] * 20
    with pytest.raises(DataNotOutError, match=r"portal is busy.*half an hour"):
        load()
    assert len(portal.requests) == requests
    assert not (tmp_path / "downloads").exists()


def test_a_silent_portal_times_out(portal, load, monkeypatch):
    monkeypatch.setattr("nma.data.portal.TIMEOUT_SECONDS", 0.05)
    portal.script = [None] * 3
    with pytest.raises(DataNotOutError, match="did not answer in time"):
        load()


def test_offline_the_kept_copy_stands_in_if_it_holds_the_month(portal, load):
    online = load()
    portal.shutdown()
    portal.socket.close()
    offline = load(JUNE)
    assert offline.volume.equals(online.volume) and offline.client_rate.equals(online.client_rate)
    assert ["copy published 2025-07-25 09:00 is used" in m for m in messages(offline, "download")] == [
        True
    ] * 3
    with pytest.raises(
        DataNotOutError, match=r"cannot be reached.*kept copy ends in 2025-06, before 2025-07"
    ):
        load(JUNE + 1)
    with pytest.raises(DataNotOutError) as raised:
        load(JUNE + 1, volume_lag=1)
    assert "rendeiduebm" in str(raised.value) and "snbmonagg" not in str(raised.value)


def test_a_client_rate_that_cannot_be_fetched_stops_nothing(portal, load):
    del portal.cubes["zikrepro"]
    panel = load(JUNE)
    assert panel.client_rate.empty
    assert "goes on without a client rate" in messages(panel, "download")[0]


@pytest.mark.parametrize(
    ("volume", "message"),
    [
        ({"snb": "nosuch"}, "no such cube: 'Table nosuch not found'"),
        ({"snb": "snbmonagg", "select": {"D1": "XX"}}, "selection is empty"),
        ({"snb": "snbmonagg"}, "'D1' is 'S1', 'S0'.*select"),
    ],
)
def test_wrong_settings_are_not_worth_waiting_for(load, volume, message):
    with pytest.raises(InputError, match=message) as raised:
        load(volume=volume)
    assert raised.type is InputError


def test_a_web_page_behind_a_200(portal, load):
    with pytest.raises(InputError, match=r"web page instead of data.*snb_url"):
        load(snb_url=portal.url + "/v2")


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, '{"editionDate": "../x"}', {}), "no publishing date"),
        ((200, "[]", {}), "no publishing date"),
        ((302, "", {"Location": "/elsewhere"}), "redirects"),
        ((403, "Forbidden", {}), "refuses"),
    ],
)
def test_other_replies(portal, load, reply, message):
    portal.script = [reply]
    with pytest.raises(InputError, match=message):
        load()


def test_a_frozen_cube_is_named_and_not_waited_for(portal, load):
    portal.cubes["rendoblim"] = {
        codes: values[:"2024-09"] for codes, values in portal.cubes["rendeiduebm"].items()
    }
    old = {**SOURCES["curve"], "snb": "rendoblim"}
    assert "frozen" in messages(load(JUNE - 12, curve=old), "cube current")[0]
    with pytest.raises(InputError, match=r"frozen.*ends in 2024-09.*rendeiduebm") as raised:
        load(JUNE, curve=old)
    assert raised.type is InputError
    assert re.search(r'under \[data\]: curve = \{ snb = "rendoblim", .*until = "2024-09"', str(raised.value))
    assert not load(JUNE, curve=[{**old, "until": "2024-09"}, SOURCES["curve"]]).findings


def test_any_series_that_has_long_ended_looks_frozen(portal, load):
    portal.cubes["zikrepro"]["M", "S1"]["2024-06":] = None
    assert "ends in 2024-05" in messages(load(JUNE), "cube current")[0]


def test_runs_at_once_leave_one_whole_copy(load, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: load().origins, range(4)))) == 1
    assert [path.name for path in tmp_path.glob("downloads/*/*")] == ["20250725_0900.csv"] * 3


def test_a_folder_that_cannot_be_written(load, tmp_path):
    (tmp_path / "downloads").touch()
    with pytest.raises(StorageError, match="Downloads are kept there"):
        load()
