"""``nma init``: start an account."""

import shlex
import shutil
from pathlib import Path

from nma.errors import InputError
from nma.example import EXAMPLE_SETTINGS


def init(folder: Path, from_snb: bool) -> None:
    if from_snb:
        files = {"nma.toml": Path(__file__).parent / "templates" / "snb.toml"}
    else:
        files = {
            path.name: path for path in (*sorted(EXAMPLE_SETTINGS.parent.glob("*.csv")), EXAMPLE_SETTINGS)
        }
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
    print(f"  cd {shlex.quote(str(folder))}\n  nma check\n  nma run")
