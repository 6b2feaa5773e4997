"""Which password the UI gets. test_server.py shows that a server asks for it."""

from contextlib import contextmanager
from pathlib import Path

from nma_prefect.server import login_of_ui

import pytest

import nma_cli
from nma.settings import load_settings
from nma_cli import serve
from nma_cli.app import app
from nma_cli.init import EXAMPLE_SETTINGS
from tests.accounts import published_month, small_account


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_generated_password_is_the_folder_s_own_and_outlasts_a_restart(tmp_path):
    first, again, other = (login_of_ui(tmp_path / name, wanted=True) for name in ("out", "out", "other"))
    assert first == again
    assert first.password != other.password
    assert len(first.password) > 30
    assert login_of_ui(tmp_path / "out", wanted=False).password is None


@pytest.mark.parametrize("wanted", [False, True])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".env", "PREFECT_SERVER_API_AUTH_STRING=desk:secret"),
        ("prefect.toml", 'server.api.auth_string = "desk:secret"'),
    ],
)
def test_a_password_in_the_working_folder_counts(tmp_path, name, text, wanted):
    (tmp_path / name).write_text(text)
    login = login_of_ui(tmp_path / "out", wanted)
    assert login.password == "desk:secret"
    assert login.notice.startswith("Login is on")
    assert "secret" not in login.notice


def test_the_templates_ask_for_a_login():
    for template in (EXAMPLE_SETTINGS, Path(nma_cli.__file__).parent / "templates" / "snb.toml"):
        assert load_settings(template).operations.login


@pytest.fixture
def ui_has_login(monkeypatch):
    @contextmanager
    def stop_at_the_server(out, port, password):
        passwords.append(password)
        raise KeyboardInterrupt
        yield

    def ui_has_login(*options):
        app(["ui", *options], standalone_mode=False)
        return passwords.pop() is not None

    passwords = []
    monkeypatch.setattr(serve, "prefect_ui", stop_at_the_server)
    monkeypatch.setattr(serve, "stop_signals", list)
    return ui_has_login


def test_the_ui_goes_by_the_settings_it_is_given_or_finds(tmp_path, ui_has_login):
    assert not ui_has_login()
    assert ui_has_login("--config", str(EXAMPLE_SETTINGS))
    small_account(tmp_path)
    assert not ui_has_login()
    small_account(tmp_path, "[operations]\nlogin = true")
    assert ui_has_login()


def test_without_settings_it_goes_by_the_newest_month(tmp_path, ui_has_login):
    config = small_account(tmp_path / "account", "[operations]\nlogin = true\n[model]\nhorizon = 26")
    published_month(config, "2025-06")
    assert ui_has_login("--out", "account/out")
