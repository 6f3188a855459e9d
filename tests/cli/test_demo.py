import os
import re

import numpy as np
import pytest

import wavefill
from wavefill import cli
from wavefill import demo as simulate
from wavefill.demo.scoring import DT, DX


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def true_error(summary):
    return float(re.search(r"True error +MAE ([\d.]+) km/h", summary)[1])


def test_the_demo_draws_a_picture_and_beats_smoothing(capsys):
    assert cli.run(["demo"]) == 0
    out, err = capsys.readouterr()
    assert (os.listdir(), err) == (["wavefill-demo.png"], "")
    assert "Validated" in out
    assert cli.run(["demo", "--method", "asm", "-o", "asm.npy"]) == 0
    assert true_error(out) < true_error(capsys.readouterr().out)


def test_the_score_is_true_and_the_probes_give_the_same_field(capsys):
    words = "demo --method asm --seed 3 -o field.nc -o demo.svg --probes probes.csv"
    assert cli.run(words.split()) == 0
    field = wavefill.open_field("field.nc")
    with open("demo.svg") as picture:
        assert "Truth" in picture.read()

    traffic = simulate.trajectories(3)
    centres = [(traffic["position"] // DX + 0.5) * DX / 1000, (traffic["time"] // DT + 0.5) * DT]
    truth = (traffic["speed"] * 3.6).groupby(centres).mean().to_xarray()
    errors = (field["speed"] - truth).where(field["count"] == 0)
    assert true_error(capsys.readouterr().out) == pytest.approx(
        float(abs(errors).mean()), abs=0.006
    )

    again = wavefill.estimate("probes.csv", method="asm", dx=DX, dt=DT, units="metric")
    np.testing.assert_allclose(again["speed"], field["speed"])


@pytest.mark.parametrize("words", ["--probes p.png", "-o none/a.png", "-o a.csv --probes a.csv"])
def test_bad_outputs_are_refused(capsys, words):
    assert cli.run(["demo", *words.split()]) == 2
    assert capsys.readouterr().err.startswith("Error: ")
    assert not os.listdir()
