"""The last check doubts what cannot be traffic, and nothing that is."""

import warnings

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.readers.traffic import EPOCH, parts_of, probes
from tests.sumo_roads import ROADS
from wavefill import DataWarning, InputError
from wavefill.core.records import Matrix, Records
from wavefill.readers import ReadOptions, read
from wavefill.readers.checks.traffic import check_traffic
from wavefill.readers.checks.waves import travel_direction


def doubts(*parts, cell=(None, None)):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        check_traffic(parts, cell)
    return " ".join(parts[-1].log.doubts)


def stop_and_go(position, time, wave=-5.0):
    phase = (time - position / wave) / 60
    noise = np.random.default_rng(0).normal(0, 0.5, np.shape(phase))
    return 20 + 6 * np.sin(phase) + 4 * np.sin(0.37 * phase) + noise


def detectors(spacing=400.0, period=30.0, **patch):
    position, time = (a.ravel() for a in np.meshgrid(spacing * np.arange(8), np.arange(120)))
    speed = stop_and_go(position * 400 / spacing, 30 * time, **patch)
    return Records(period * time, position, speed, None, np.full(len(time), period))


def matrix(dx=100.0, dt=5.0):
    return stop_and_go(dx * np.arange(int(2500 / dx))[:, None], dt * np.arange(int(2400 / dt)))


def trips(**columns):
    table = probes().sort_values(["vehicle", "time"]).assign(**columns)
    return Records(*(table[name].to_numpy() for name in ("time", "position", "speed", "vehicle")))


@pytest.mark.parametrize(
    ("records", "doubt"),
    [
        (trips(speed=lambda t: t.speed * 1.6), "drive 1.6 times as far"),
        (trips(position=lambda t: t.position * 3.28), "drive 0.3 times as far"),
        (trips(speed=lambda t: np.where(t.vehicle % 2, 7.0, 33.0)), "disagree with the distance"),
        (trips(position=lambda t: t.position % 300), "jump back along the road"),
        (trips(time=lambda t: t.time / 3.6, speed=lambda t: t.speed * 3.6), "often exceed 86."),
        (trips(time=lambda t: t.time * 60, speed=lambda t: t.speed / 60), "never exceed 0.4 m/s"),
        (detectors(wave=5.0), "--direction decreasing"),
        (detectors(period=30 / 86400), "--time-unit"),
        (detectors(spacing=400_000), "400 km apart"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_records_that_are_no_traffic(records, doubt):
    assert doubt in doubts(records.take(np.ones(len(records), bool)))


def test_records_that_are():
    assert doubts(trips()) == doubts(detectors()) == ""


@pytest.mark.parametrize("wave", [-3.5, -5.0, -7.0])
def test_waves_show_the_direction(wave):
    records = detectors(wave=wave)
    assert travel_direction(records.time, records.position, records.value) == 1
    assert travel_direction(records.time, -records.position, 3.6 * records.value) == -1
    noise = np.random.default_rng(0).permutation(records.value)
    assert travel_direction(records.time, records.position, noise) == 0


def test_detectors_out_of_order():
    place, step = (a.ravel() for a in np.meshgrid(np.arange(20), np.arange(288)))
    noise = np.random.default_rng(0).normal(0, 1, len(step))
    speed = 30 - 20 * np.exp(-(((step - 250 + 10 * place) / 25) ** 2)) + noise
    shuffled = np.random.default_rng(0).permutation(20)[place]
    for order, wrong in ((place, False), (shuffled, True)):
        records = Records(300.0 * step, 500.0 * order, speed, None, np.full(len(step), 300.0))
        assert ("out of order" in doubts(records)) == wrong


def test_a_doubt_is_warned_once_and_holds_for_every_day():
    one_day = detectors(wave=5.0)
    day = pd.DataFrame({"time": one_day.time, "position": one_day.position, "speed": one_day.value})
    table = pd.concat([day.assign(time=day.time + EPOCH + 86400 * n) for n in range(9)])
    with pytest.warns(DataWarning, match="spread with the traffic") as caught:
        parts = read(table, ReadOptions(direction="increasing"))
    assert (len(caught), [len(part.log.doubts) for part in parts]) == (1, [1] * 9)


@pytest.mark.parametrize("cell", [(100.0, 5.0), (10.0, 5.0), (250.0, 10.0)])
def test_the_axes_of_a_matrix(cell):
    values = matrix(*cell)
    assert doubts(Matrix(values), cell=cell) == ""
    assert "--transpose" in doubts(Matrix(values.T), cell=cell)
    assert "--direction decreasing" in doubts(Matrix(values[::-1], *cell))


def test_detectors_in_the_columns_of_a_matrix():
    rng = np.random.default_rng(0)
    values = 28 + rng.normal(0, 2, (20, 1)) + rng.normal(0, 1, (20, 288))
    assert doubts(Matrix(values, 600, 300)) == ""
    assert "--transpose" in doubts(Matrix(values.T, 600, 300))


def test_estimate_gives_the_check_its_cell_size():
    with pytest.warns(DataWarning, match="--transpose"):
        wavefill.estimate(matrix().T, dx=100, dt=5, method="asm")


def test_labels_are_not_speeds():
    values = matrix()
    assert "count evenly" in doubts(Matrix(np.c_[np.arange(len(values)), values]))
    ids = np.random.default_rng(0).integers(700_000, 800_000, len(values))
    with pytest.raises(InputError, match=r"first time step .*ids.*--stations"):
        doubts(Matrix(np.c_[ids, values]))
    values[3, 4] = 9999
    with pytest.raises(InputError, match="--missing 9999") as refusal:
        doubts(Matrix(values))
    assert not parts_of(values, **refusal.value.choices[0].options)[0].log.doubts


def assert_no_doubts(source, **options):
    assert not [doubt for part in parts_of(source, **options) for doubt in part.log.doubts]


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("files/us101-sample/*.csv", {}),
        ("files/us101-vehicles", {}),
        ("files/us101-vehicles-truth.txt", {"speed_unit": "ft/s"}),
        ("files/mobile-century", {}),
        ("files/mobile-century/loop.csv", {}),
        ("files/mobile-century/gps.csv", {"coordinates": "latitude,longitude", "speed": "derive"}),
        ("files/pems/*.gz", {}),
        ("files/formats/bus.gpx", {}),
        ("files/formats/ngsim-portal.csv", {}),
        ("files/formats/vissim.fzp", {"direction": "east"}),
        ("files/formats/sumo-line.xml", {}),
        ("files/formats/sumo-city.xml", {"route": 1}),
        ("cases/*.npz", {}),
        ("cases/*.npz", {"variable": "truth"}),
        ("reference/*.npy", {"speed_unit": "ft/s"}),
        ("counts/*-probes.csv", {}),
        ("counts/*-counts.csv", {"quantity": "flow"}),
        ("counts/*-truth.npz", {"variable": "speed"}),
        ("i24/probes-*", {"lane": "each"}),
        ("i24/radar-*", {"position": "milemarker", "speed_unit": "mph", "direction": "decreasing"}),
        ("i24/segments-*", {}),
        ("i24/radar-*08*", {"position": "milemarker", "speed_unit": "mph", "lane": "each"}),
        ("amsterdam/*.parquet", {}),
    ],
)
def test_no_false_alarm_on_real_files(shared, pattern, options):
    paths = sorted(shared.glob(pattern))
    assert paths
    for path in paths:
        assert_no_doubts(path, **options)


@pytest.mark.parametrize("folder", ["npmrds", "inrix"])
def test_no_false_alarm_on_real_segments(shared, folder):
    with pytest.raises(InputError) as refusal:
        parts_of(shared / "files" / folder)
    assert refusal.value.choices
    for choice in refusal.value.choices[:3]:
        assert_no_doubts(shared / "files" / folder, **choice.options)


def test_no_false_alarm_on_the_lanes_of_a_real_matrix(shared):
    for path in sorted(shared.glob("i24/truth-*.npz")):
        with np.load(path) as truth:
            speeds = truth["speed"][:, np.argsort(-truth["milemarker"])].astype(float)
        assert doubts(Matrix(speeds, 32.2, 4.0, lanes=tuple("1234"))) == ""


@pytest.mark.parametrize("name", ROADS)
def test_no_false_alarm_on_simulated_roads(sumo_road, name):
    road = sumo_road(name)
    table, few = road.table, road.sample(0.05)
    for source in (table, few, few.drop(columns="speed"), few.drop(columns="vehicle")):
        assert_no_doubts(source)
    assert "parked" not in parts_of(table.drop(columns="lane"))[0].log.dropped
    assert_no_doubts(table[table.time % 30 == 0])
    for dx, dt in ((10, 5), (100, 5), (150, 30), (300, 60)):
        means = table.groupby([table.position // dx * dx, table.time // dt * dt]).speed.mean()
        assert doubts(Matrix(means.unstack().to_numpy(), dx, dt)) == ""
        assert_no_doubts(means.reset_index(), direction="increasing")
