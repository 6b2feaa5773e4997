"""Run the installed ``nma`` command as a user does."""

import subprocess
import sysconfig
from pathlib import Path

NMA = Path(sysconfig.get_path("scripts")) / "nma"


def nma_command(*arguments, cwd, status=0):
    done = subprocess.run([NMA, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
