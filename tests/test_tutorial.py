"""Follow the tutorial as a reader does: save its files, give its commands, and see what it says."""

import re
import shlex
from pathlib import Path

import pytest

import nma
from tests.command import nma_command

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"
BLOCK = re.compile(r"(?:(Save this as|Add this to) `([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.M | re.S)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.usefixtures("prefect_server")
def test_the_tutorial_can_be_followed(tmp_path):
    folder, shown, written = tmp_path, "", set()
    for action, name, language, text in BLOCK.findall(TUTORIAL.read_text("utf-8")):
        if action:
            with (folder / name).open("w" if action.startswith("Save") else "a", encoding="utf-8") as file:
                file.write(text)
        elif language == "sh":
            shown = ""
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "cd":
                    folder = folder.joinpath(*arguments)
                else:
                    assert program == "nma"
                    shown += squeezed(nma_command(*arguments, cwd=folder).stdout) + " "
                    written |= {path.relative_to(folder).as_posix() for path in folder.glob("out/**/*")}
        else:
            for line in text.splitlines():
                assert squeezed(line) in shown

    december = nma.read_results(folder / "out/2025-12")
    assert december["execution"].set_index("maturity")["difference"][["2Y", "3Y"]].tolist() == [30, -5]
    assert set(december["positions"]["deal"]) >= {"S-101", "S-105"} and "bridge" in december
    assert "Treasury committee" in (folder / "out/history.html").read_text("utf-8")
    for path in re.findall(r"`(out/[\w./-]+)`", TUTORIAL.read_text("utf-8")):
        assert path in written
