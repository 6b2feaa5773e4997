"""``nma init``: start an account, by default from the synthetic example that ships with the package."""

import re
import shlex
import shutil
import sys
from pathlib import Path

from nma.errors import InputError

_INSTALLED = Path(__file__).parent / "_example"
EXAMPLE_SETTINGS = (_INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "data") / "nma.toml"


def init(folder: Path, from_snb: bool) -> None:
    if from_snb:
        files = {"nma.toml": Path(__file__).parent / "templates" / "snb.toml"}
    else:
        data = sorted(EXAMPLE_SETTINGS.parent.glob("*.csv"))
        files = {path.name: path for path in (*data, EXAMPLE_SETTINGS)}
    if taken := [folder / name for name in files if (folder / name).exists()]:
        raise InputError(f"{taken[-1]} exists, and is left as it is. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in files.items():
            shutil.copyfile(source, folder / name)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    what = "It downloads its data from the SNB's portal" if from_snb else "Its data is synthetic"
    print(f"Wrote {folder / 'nma.toml'}. {what}. Next:\n")
    print(f"  {_change_to(str(folder))}\n  nma check\n  nma run")


def _change_to(folder: str) -> str:
    """The command for the user's shell. On Windows it must suit both cmd and PowerShell."""
    if sys.platform != "win32":
        return f"cd {shlex.quote(folder)}"
    if re.search(r"[$%`\[]", folder):
        return f"(change to the folder {folder})"  # No quotes keep these from both.
    # In cmd, cd changes neither the drive nor to a share.
    elsewhere = re.match(r"[A-Za-z]:|\\\\", folder)
    return f'{"pushd" if elsewhere else "cd"} "{folder}"'
