"""The ``nma`` command."""

import sys
from pathlib import Path


def main() -> None:
    """Exit with 0 on success, with 2 on bad input or settings, and with 1 otherwise."""
    # With the working folder on the path, a user's own tasks.py or flows/ would hide ours.
    if Path.cwd() != Path(__file__).resolve().parents[1]:
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != Path.cwd()]

    from nma.errors import InputError, NmaError
    from nma_cli.app import app

    try:
        app()
    except NmaError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
