"""The examples and the tutorial run as they are written."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from wavefill.cli import run

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the tutorial's commands have been run."""
    path = tmp_path_factory.mktemp("tutorial")
    commands = re.findall(r"^wavefill (.*)", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.M)
    assert len(commands) >= 5
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path)
        for command in commands:
            assert run(shlex.split(command)) == 0, command
    return path


def test_the_tutorial_ends_in_a_report(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S
    )
    exec(code, {})
    assert "Standing queue" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_writes_what_it_says(example, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("sys.argv", [str(example)])
    promised = re.search(r"Writes (\S+\.\w+)", example.read_text("utf-8"))[1]
    (folder / promised).unlink(missing_ok=True)
    runpy.run_path(str(example), run_name="__main__")
    pyplot.close("all")
    assert (folder / promised).stat().st_size > 10_000
