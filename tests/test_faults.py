"""Files that were once misread or refused, each against its right result."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

import wavefill
from tests.conftest import unavailable
from wavefill.cli import run

DATA = Path(os.environ.get("WAVEFILL_DATA", Path(__file__).parents[2] / "shared" / "data"))
FAULTS = DATA.parent / "faults"
EXPECTED = FAULTS / "expected.json"
CASES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"all": None}


@pytest.mark.parametrize("case", CASES)
def test_the_right_result(case, shared, tmp_path, monkeypatch, capsys):
    if (right := CASES[case]) is None:
        unavailable("needs the folder of faults beside the real data")
    monkeypatch.chdir(FAULTS / case)
    flags = ["--method", "asm", "--units", "si", "-o", str(tmp_path / "field.nc")]
    status = run(["estimate", *right["args"], *flags])
    said = " ".join(capsys.readouterr().err.split())
    if status or "length_m" not in right:
        assert status == 2 and "refused_naming" in right, said
        assert re.search(right["refused_naming"], said), said
        return
    if "warned_naming" in right and re.search(right["warned_naming"], said):
        return
    fields = [wavefill.open_field(path) for path in tmp_path.glob("*.nc")]
    assert len(fields) == right["fields"]
    for field in fields:
        check(field, right)


def check(field, right):
    speed, position = field["speed"], field["position"].to_numpy()
    length = len(position) * field.attrs["dx_m"]
    assert length == pytest.approx(right["length_m"], abs=right["length_tolerance_m"])
    duration = field.sizes["time"] * field.attrs["dt_s"]
    assert duration == pytest.approx(right["duration_s"], rel=0.15)
    assert float(speed.mean()) == pytest.approx(right["mean_speed"], rel=0.1)
    assert right.get("min_speed", 0) <= float(speed.min())
    assert float(speed.max()) <= right.get("max_speed", np.inf)
    if "direction" in right:
        assert np.sign(position[-1] - position[0]) == right["direction"]
    if "date" in right:
        assert str(field["time"].to_numpy()[0])[:10] == right["date"]
