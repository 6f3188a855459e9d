import dataclasses
import io
import os
import subprocess
import sys
import warnings

import pytest

import wavefill
from wavefill import cli, methods
from wavefill.cli import terminal
from wavefill.cli.flags.method import METHOD_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS
from wavefill.readers import ReadOptions


class Screen(io.StringIO):
    def isatty(self):
        return True


def test_no_arguments_show_every_command(capsys):
    assert cli.run([]) == 0
    shown = capsys.readouterr().out
    assert all(name in shown for name in cli.COMMANDS)


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_command_has_help(capsys, name):
    assert cli.run([name, "--help"]) == 0
    assert "Usage:" in capsys.readouterr().out


def test_help_imports_no_numerical_library():
    script = "import sys, wavefill.cli as cli; cli.run([]); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_version(capsys):
    assert cli.run(["--version"]) == 0
    assert capsys.readouterr().out == f"wavefill {wavefill.__version__}\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("estmate", "Did you mean 'estimate'?"),
        ("estimate", "Missing argument"),
        ("estimate a.csv --rnk 3", "--rank"),
        ("estimate a.csv --dx", "requires an argument"),
        ("demo --seed x", "--seed"),
        ("methods magic", "Unknown method"),
    ],
)
def test_a_usage_mistake_is_one_line(capsys, words, cause):
    assert cli.run(words.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


@pytest.mark.parametrize(
    ("trouble", "status", "message"), [(MemoryError, 2, "--dx"), (KeyboardInterrupt, 130, "")]
)
def test_running_out_of_memory_or_patience(capsys, monkeypatch, trouble, status, message):
    def fail(name):
        raise trouble

    monkeypatch.setattr(methods, "load", fail)
    assert cli.run(["methods"]) == status
    assert message in capsys.readouterr().err


def test_each_reading_option_has_a_flag():
    options = {field.name for field in dataclasses.fields(ReadOptions)}
    assert {flag.name for flag in READ_FLAGS.flags} == options


def test_methods_lists_every_setting_and_each_flag_names_one(capsys):
    assert cli.run(["methods"]) == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line}
    kinds = [methods.load(name).Settings for name in methods.METHODS]
    settings = {field.name for kind in kinds for field in dataclasses.fields(kind)}
    assert settings | {f"{name}:" for name in methods.METHODS} <= listed
    others = {"method", "set", "keep_outliers", "workers", "tile", "history"}
    assert {flag.name for flag in METHOD_FLAGS.flags} - others <= settings


def test_text_is_neither_markup_nor_control_codes(capsys):
    text = "[/bold] \x1b[2J\x9b\r\u202e\udce9"
    terminal.say(text)
    terminal.facts([("Read", text)])
    terminal.table(["name"], [[text]])
    terminal.warn(text)
    terminal.fail(text)
    assert "".join(capsys.readouterr()).count(r"[/bold] \x1b[2J\x9b\r\u202e\udce9") == 5


def test_an_ascii_terminal_gets_plain_signs(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii", newline="")
    monkeypatch.setattr(sys, "stdout", stream)
    terminal.say("40 × 30 é")
    assert stream.buffer.getvalue() == b"40 x 30 \\xe9\n"


def test_a_warning_is_one_sentence_shown_once(capsys):
    with terminal.tidy_warnings():
        for _ in range(2):
            warnings.warn("Too few probes.", wavefill.DataWarning, stacklevel=1)
    assert tuple(capsys.readouterr()) == ("", "Warning: Too few probes.\n")


@pytest.mark.parametrize(("stream", "bar"), [(Screen, True), (io.StringIO, False)])
def test_the_progress_bar_is_for_terminals(monkeypatch, stream, bar):
    monkeypatch.setattr(os, "environ", {"TERM": "xterm"})
    monkeypatch.setattr(sys, "stderr", shown := stream())
    with terminal.progress() as progress:
        progress("[/solving]", 3, 4)
    assert ("[/solving]" in shown.getvalue() and "75%" in shown.getvalue()) == bar
    assert bool(shown.getvalue()) == bar


@pytest.mark.parametrize(("together", "times"), [(True, 1), (False, 2)])
def test_a_summary_repeats_a_warning_only_where_it_was_not_seen(monkeypatch, together, times):
    out = io.StringIO()
    err = out if together else io.StringIO()
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)
    with terminal.tidy_warnings():
        warnings.warn("Too few probes.", wavefill.DataWarning, stacklevel=1)
        terminal.facts([("Caution", "Too few probes."), ("Wrote", "a.nc")])
    assert sum(stream.getvalue().count("Too few") for stream in {out, err}) == times
