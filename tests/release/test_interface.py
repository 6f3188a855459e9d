"""A program written against a release keeps working."""

import inspect
import json
import subprocess
import sys
import sysconfig
import typing
from pathlib import Path

import pytest

import wavefill
from tests.release import interface
from wavefill import cli
from wavefill.cli.flags.method import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS

RELEASES = sorted((Path(__file__).parent / "stored").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def then(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def now():
    return interface.describe()


def test_every_name_and_keyword_remains(then, now):
    assert set(then["names"]) <= set(now["names"])
    assert set(then["reading"]) <= set(now["reading"])
    for method, settings in then["settings"].items():
        assert set(settings) <= set(now["settings"][method])


def test_every_command_and_flag_remains(then, now):
    for command, flags in then["flags"].items():
        assert flags.items() <= now["flags"][command].items(), command


def test_every_argument_keeps_its_place_and_default_and_new_ones_are_optional(then, now):
    for name, old in then["functions"].items():
        new = now["functions"][name]
        positional = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument[2] is not None for argument in new if argument not in old), name


def test_errors_and_warnings_are_caught_as_before():
    assert issubclass(wavefill.InputError, ValueError)
    assert issubclass(wavefill.WavefillWarning, UserWarning)
    assert issubclass(wavefill.DataWarning, wavefill.WavefillWarning)
    assert issubclass(wavefill.ConvergenceWarning, wavefill.WavefillWarning)


@pytest.mark.parametrize(
    "program",
    [[Path(sysconfig.get_path("scripts"), "wavefill")], [sys.executable, "-m", "wavefill"]],
)
def test_both_ways_to_start_the_command(program):
    done = subprocess.run([*program, "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"wavefill {wavefill.__version__}\n")
    assert subprocess.run([*program, "estimate"], capture_output=True).returncode == 2


@pytest.mark.parametrize("function", [wavefill.estimate, wavefill.estimate_each])
def test_each_flag_is_a_keyword_that_help_shows(function):
    flags = {flag.name for group in (CELL_FLAGS, READ_FLAGS, METHOD_FLAGS) for flag in group.flags}
    assert flags - {"set"} <= set(inspect.signature(function).parameters)
    assert all(f"    {name}: " in wavefill.estimate.__doc__ for name in flags - {"set"})


@pytest.mark.parametrize("name", interface.functions())
def test_annotations_can_be_evaluated(name):
    function = wavefill
    for part in name.split("."):
        function = getattr(function, part)
    assert "return" in typing.get_type_hints(function)


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_help_names_no_python_types(capsys, name):
    cli.run([name, "--help"])
    assert "<" not in capsys.readouterr().out
