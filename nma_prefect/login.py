"""The password of an embedded server. Prefect calls it an auth string, of the form name:secret."""

import secrets
from dataclasses import dataclass
from pathlib import Path

from nma_prefect.client import environment, home_setting

from filelock import FileLock

from nma.basics.disk import private_folder, write_whole, writing_to


@dataclass(frozen=True)
class Login:
    """``notice`` tells the owner whether a login is on. It may reach a shared log, so it holds no secret."""

    password: str | None
    notice: str


def new_password() -> str:
    return f"nma:{secrets.token_urlsafe(24)}"


def login_of_ui(out: Path, wanted: bool) -> Login:
    """The user's own password if there is one, else the folder's if ``wanted``, else none."""
    home = private_folder(out.absolute(), "prefect")
    if password := _users_password(home):
        return Login(password, "Login is on. The password is your PREFECT_SERVER_API_AUTH_STRING.")
    if not wanted:
        return Login(
            None,
            "Login is off: any user of this machine can read, change and start runs. To turn it on, set "
            "login = true under [operations].",
        )
    path = home / "password"
    with writing_to(home), FileLock(home / "password.lock"):
        if not (path.exists() and path.read_text(encoding="utf-8").strip()):
            write_whole(path, f"{new_password()}\n".encode())
        password = path.read_text(encoding="utf-8").strip()
    return Login(password, f"Login is on. The password is the whole line in {path}, which only you can read.")


def _users_password(home: Path) -> str | None:
    """From the environment, .env or prefect.toml. The server starts elsewhere, and would miss the files."""
    with environment(home_setting(home)):
        from prefect.settings import Settings

        secret = Settings().server.api.auth_string
    return secret.get_secret_value() if secret else None
