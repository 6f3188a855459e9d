"""What Python users pass, rightly and by mistake."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import wavefill

MATRIX = np.where(np.eye(4, 6), 20.0, np.nan)
QUICK = {"method": "asm", "dx": 10, "dt": 5, "speed_unit": "m/s"}


@pytest.mark.parametrize(
    "dt", [datetime.timedelta(minutes=1), pd.Timedelta("60s"), np.timedelta64(1, "m"), "1min", 60]
)
def test_a_duration_in_any_form(dt):
    assert wavefill.estimate(MATRIX, **QUICK | {"dt": dt}).attrs["dt_s"] == 60


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"metod": "gp"}, "Did you mean 'method'"),
        ({"speed_units": "mph"}, "Did you mean 'speed_unit'"),
        ({"progress": True}, "must be a function"),
        ({"dx": np.timedelta64(1, "s")}, "not a length"),
    ],
)
def test_mistaken_keywords_name_the_remedy(options, words):
    with pytest.raises(wavefill.InputError, match=words):
        wavefill.estimate(MATRIX, **QUICK | options)


def test_a_field_is_saved_to_several_files_at_once(tmp_path):
    field, paths = wavefill.estimate(MATRIX, **QUICK), [tmp_path / "a.nc", tmp_path / "a.npy"]
    wavefill.save(field, paths)
    np.testing.assert_array_equal(wavefill.open_field(paths[0]).speed, np.load(paths[1]))


def test_another_size_for_cells_that_state_theirs_gives_a_warning():
    field = wavefill.estimate(MATRIX, **QUICK)
    assert json.loads(field.attrs["input"])["noun"] == "value"
    with pytest.warns(wavefill.DataWarning, match="--dx calls them 20 m, which stretches it"):
        wavefill.estimate(field.observed, method="asm", dx=20, dt=5)
