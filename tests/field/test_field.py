import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wavefill
from tests.analysis.roads import MILEPOSTS, field_of
from tests.output.fields import FRAMES, PLACES, made_up, with_everything
from tests.output.test_field_files import STORED
from wavefill.field import Field, cells
from wavefill.field.opening import field_in, read_field

every_format = pytest.mark.parametrize("suffix", [".nc", ".parquet", ".csv"])


def test_a_field_needs_neither_xarray_nor_pandas():
    script = "import sys, wavefill.field; print({'xarray', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_volumes_are_in_the_units_of_the_road():
    field = Field.of(with_everything())
    assert [field.unit(name) for name in field.quantities] == ["km/h", "veh/h", "veh/km"]
    np.testing.assert_allclose(field["flow"], field["speed"] * field["density"])
    np.testing.assert_allclose(field.si("flow_std"), 0.1)
    density = np.full((2, 2), 0.01)
    miles = field_of(np.ones((2, 2)), frame=MILEPOSTS, others={"density": (density, density)})
    assert miles["density_std"].attrs["units"] == "veh/mi"
    np.testing.assert_allclose(miles["density"], 16.09344)


@every_format
def test_every_format_gives_back_all_that_a_field_has(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(cells, "_CELL_CHARACTERS", 7)
    field = with_everything("lane2").assign_attrs(surveyed="by Ann")
    field["gap"] = (field["speed"] / 2).assign_attrs(units="s")
    wavefill.save(field, tmp_path / f"field{suffix}")
    xr.testing.assert_identical(wavefill.open_field(tmp_path / f"field{suffix}"), field)
    opened = read_field(tmp_path / f"field{suffix}")
    assert opened.places == PLACES
    assert opened.doubts == ["Speeds of $5^$ look wrong."]
    assert opened.validation["congested_below"] == pytest.approx(36)


def test_a_csv_file_stays_a_plain_table_and_may_be_cut(tmp_path):
    path = tmp_path / "field.csv"
    wavefill.save(with_everything(), path)
    assert len({line.count(",") for line in path.read_text().splitlines()}) == 1
    pd.read_csv(path).query("position > 140").to_csv(path, index=False)
    opened = read_field(path)
    assert (opened.shape, opened.method, opened.unit("flow_std")) == ((4, 8), "unknown", "veh/h")


def test_the_attributes_of_version_1_are_kept():
    stored, opened = (read(STORED / "field-v1.nc") for read in (xr.load_dataset, read_field))
    assert json.loads(stored.attrs.pop("input")).items() <= vars(opened.log).items()
    assert {name: opened.attrs[name] for name in stored.attrs} == stored.attrs


@every_format
def test_one_rule_says_what_is_a_field(tmp_path, suffix):
    wavefill.save(made_up(), tmp_path / f"field{suffix}")
    (tmp_path / f"other{suffix}").write_text("time,position,speed\n1,2,3\n")
    assert field_in([tmp_path / f"field{suffix}"]).shape == field_in(made_up()).shape == (6, 8)
    assert field_in(tmp_path / f"other{suffix}") is field_in(made_up().drop_attrs()) is None
    with pytest.raises(wavefill.InputError, match="attributes are damaged"):
        field_in(made_up().assign_attrs(input="{"))


def test_a_crop_keeps_its_place_on_the_road():
    field = replace(Field.of(made_up()), label="a").with_forecast(5)
    past = field.crop(slice(2, 4), slice(1, None)).without_forecast()
    assert (past.shape, past.grid.x0, past.grid.t0, past.label) == ((2, 4), 140, 65, "a")
    np.testing.assert_array_equal(past.values, field.values[2:4, 1:5])


@pytest.mark.parametrize("writer", ["wavefill", "xarray"])
@pytest.mark.parametrize(
    "more", [{}, {"depth": ("probe", [1.5, 2])}, {"who": ("time", list("abcdefgh"))}, {"gain": 2}]
)
def test_netcdf_keeps_what_a_user_added_whoever_wrote_it(tmp_path, writer, more):
    field, path = made_up(FRAMES["wall clock"]).assign(more), tmp_path / "field.nc"
    wavefill.save(field, path)
    if writer == "xarray":
        xr.load_dataset(path, engine="h5netcdf").to_netcdf(path, engine="h5netcdf")
    xr.testing.assert_identical(wavefill.open_field(path), field)
