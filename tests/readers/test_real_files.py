"""Real files, as their users saved them."""

import numpy as np
import pytest

from tests.readers.traffic import one, parts_of, said
from wavefill import InputError
from wavefill.grid import to_lane_grid


@pytest.fixture
def files(shared):
    return shared / "files"


def test_mobile_century_has_both_speed_columns_wrong(files):
    records = one(files / "mobile-century/gps.csv")
    assert "'speed_mph' of gps.csv are labelled mph" in said(records)
    assert "'speed' of gps.csv, taken as m/s, are 2.2" in said(records)
    assert 28 < np.quantile(records.value, 0.85) < 33
    with pytest.raises(InputError, match="too low"):
        one(files / "mobile-century/gps.csv", speed="speed")


def test_mobile_century_from_coordinates_alone(files):
    path = files / "mobile-century/gps.csv"
    given = to_lane_grid(one(path), 100, 30).values[:50]
    derived = to_lane_grid(
        one(path, coordinates="latitude,longitude", speed="derive"), 100, 30
    ).values[:50]
    assert np.mean(np.isnan(given) == np.isnan(derived)) > 0.97
    assert np.nanmean(np.abs(given - derived)) < 1.5


def test_mobile_century_with_its_loops(files):
    records = one(files / "mobile-century")
    assert records.fixed.sum() == 168
    assert np.ptp(records.position) < 5001
    assert records.value[records.fixed].max() == pytest.approx(70.1 * 0.44704)


def test_pems_is_three_days(files):
    parts = parts_of(files / "pems")
    assert [part.label for part in parts] == ["2026-04-02", "2026-04-03", "2026-04-08"]
    assert (parts[0].frame.unit, parts[0].frame.position_unit) == ("km/h", "mi")
    assert (parts[0].source.max(), set(parts[0].period)) == (114, {300})


def test_a_folder_of_vehicles(files):
    records = one(files / "us101-vehicles")
    assert (len(records), records.source.max(), records.frame.unit) == (214_267, 369, "m/s")


@pytest.mark.parametrize(
    ("name", "options", "length", "median"),
    [
        ("bus.gpx", {}, 13_950, 5.5),
        ("ngsim-portal.csv", {}, 24, 0.1),
        ("sumo-line.xml", {}, 494, 12),
        ("vissim.fzp", {"direction": "east"}, 5800, 29),
    ],
)
def test_formats(files, name, options, length, median):
    records = one(files / "formats" / name, **options)
    assert np.ptp(records.position) == pytest.approx(length, rel=0.04)
    assert np.median(records.value) == pytest.approx(median, abs=3)


def test_a_city_lists_its_roads(files):
    with pytest.raises(InputError, match=r"several roads.*--route 1 .*--route 3"):
        one(files / "formats/sumo-city.xml")
