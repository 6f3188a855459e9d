from dataclasses import replace

import numpy as np
import pytest

from tests.grid.stations import Stations, joined
from wavefill.core.errors import DataWarning
from wavefill.core.records import Places
from wavefill.core.units import MILE
from wavefill.grid.stations import diagnose, review, trusted_counts
from wavefill.readers import ReadOptions, read

pytestmark = pytest.mark.filterwarnings("error")


def faults(records):
    return {n: site.health for n, site in diagnose(records).items() if site.health != "good"}


def congested(seed=0):
    return Stations.flowing(seed=seed).queue(slice(2, 9), slice(100, 200))


def stuck(road):
    road.speed[5, 120:] = 27.0


def silent(road):
    road.flow[5, :90] = 0


def absent(road):
    road.speed[5] = road.flow[5] = np.nan


def copy_of_a_far_station(road):
    road.speed[5], road.flow[5] = road.speed[11], road.flow[11]


def copy_of_its_speeds(road):
    road.speed[5] = road.speed[11]


def blend(road):
    road.speed[5] = 0.4 * road.speed[4] + 0.6 * road.speed[6]


def other_roadway(road):
    road.speed[5] = 30 + road.random.normal(0, 0.5, 300)


def in_another_unit(road):
    road.speed[5] *= 1.609


def too_fast(road):
    road.speed[5] *= 1.3


def too_slow(road):
    road.speed[5] *= 0.7


@pytest.mark.parametrize(
    ("spoil", "health", "lost"),
    [
        (stuck, "stuck", 180),
        (silent, "dead", 90),
        (absent, "dead", 0),
        (copy_of_a_far_station, "copied", 300),
        (copy_of_its_speeds, "copied", 300),
        (blend, "imputed", 300),
        (other_roadway, "miscalibrated", 300),
        (in_another_unit, "miscalibrated", 300),
        (too_fast, "miscalibrated", 0),
        (too_slow, "miscalibrated", 0),
    ],
)
def test_a_fault_is_named_and_its_rows_are_dropped_and_counted(spoil, health, lost):
    road = congested()
    spoil(road)
    records = road.records()
    assert faults(records) == {5: health}
    kept = review(records)
    assert kept.places.sites[5].health == health and kept.places.sites[5].reason
    assert sum(kept.log.dropped.values()) == len(records) - len(kept) == lost
    assert np.sum(kept.source != 5) == np.sum(records.source != 5)
    assert not records.log.dropped


@pytest.mark.parametrize("spoil", [too_fast, too_slow])
def test_a_wrong_gain_gets_a_noise_as_large_as_its_error(spoil):
    road = congested()
    truth = road.speed.copy()
    spoil(road)
    noise = review(road.records()).noise.reshape(truth.shape)
    assert noise == pytest.approx(np.abs(road.speed - truth), abs=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_sound_stations_pass_even_with_rounded_speeds_and_no_counts(seed):
    for road in (congested(seed), Stations.flowing(seed=seed)):
        road.speed = road.speed.round()
        assert not faults(road.records())
        assert not faults(replace(road.records(), flow=None))


@pytest.mark.parametrize("columns", [slice(100, 160), slice(20, 290)])
def test_a_queue_at_one_station_is_no_fault(columns):
    road = Stations.flowing().queue(5, columns)
    assert not faults(road.records())


def test_a_work_zone_that_lasts_all_day_is_borne_out_by_occupancy():
    road = Stations.flowing()
    too_slow(road)
    assert not faults(road.occupied().records())


def test_free_flow_between_two_distant_queues_is_no_fault():
    road = Stations.flowing().queue(slice(0, 4), slice(50, 250)).queue(slice(6, 9), slice(50, 250))
    assert not faults(road.records())


def test_an_empty_night_and_a_closed_road_are_real():
    night, closed = Stations.flowing(), Stations.flowing()
    night.flow[:, :200] = night.random.poisson(0.05, (12, 200)) / 60
    night.speed[night.flow == 0] = np.nan
    closed.flow[4:, 100:160], closed.speed[4:7, 100:160], closed.speed[7:, 100:160] = 0, 0, np.nan
    assert not faults(night.records())
    assert not faults(closed.records())


def test_a_road_without_noise_is_not_stuck():
    road = Stations(np.full((8, 300), 30.0), np.full((8, 300), 0.4))
    road.speed[2:5, 100:200] = 8
    assert np.array_equal(review(road.records()).value, road.records().value)


def test_a_fault_of_one_lane_leaves_the_other():
    first, second = congested(1), congested(2)
    stuck(second)
    lanes = [replace(r.records(), lane=np.full(3600, n)) for n, r in enumerate((first, second))]
    kept = review(joined(*lanes, lanes=("inner", "outer")))
    assert kept.places.sites[5].reason.startswith("in lane outer, ")
    assert np.bincount(kept.lane).tolist() == [3600, 3600 - 180]


def test_a_segment_that_repeats_a_default_is_imputed_unless_all_do():
    road = congested()
    road.flow[:] = np.nan
    road.speed[:, :60] = 25 + np.arange(12)[:, None] / 2
    assert not faults(road.records(length=500))
    road.speed[5, 100:] = 27.5
    assert faults(road.records(length=500)) == {5: "imputed"}


def test_whole_seconds_on_a_short_segment_are_no_default():
    road = congested()
    road.flow[:] = np.nan
    road.speed[10] = 100 / np.round(100 / road.random.normal(30.8, 1.7, 300))
    assert not faults(road.records(length=100))


def test_two_copies_that_fit_the_road_alike_are_both_named_and_one_is_used():
    road = congested()
    road.speed[5], road.flow[5] = road.speed[6], road.flow[6]
    assert faults(road.records()) == {5: "copied", 6: "copied"}
    assert len(review(road.records())) == 3300


def test_most_of_a_road_is_never_dropped_but_doubted():
    road = congested()
    road.speed[1:10], road.flow[1:10] = road.speed[1], road.flow[1]
    with pytest.warns(DataWarning, match="most of the stations"):
        assert len(review(road.records())) == 3600


def test_only_the_counts_that_a_fault_spoils_are_distrusted():
    road = congested()
    too_fast(road)
    road.flow[8, 200:] = 0.9
    records = trusted_counts(road.records())
    assert np.bincount(records.source[np.isnan(records.flow)]).tolist() == [0] * 8 + [100]
    assert np.sum(review(road.records()).source == 8) == 300


def test_what_the_reader_knew_is_kept():
    records = congested().records()
    sites = dict(records.places.sites)
    sites[3] = replace(sites[3], health="imputed", reason="flagged")
    records = replace(records, places=Places(sites)).take(records.source != 3)
    assert diagnose(records)[3].reason == "flagged"


@pytest.mark.parametrize("shape", [(1, 1), (1, 100), (2, 3), (7, 1), (3, 40)])
def test_tiny_inputs_and_unnumbered_stations_pass(shape):
    records = replace(Stations.flowing(*shape).records(), source=None, places=Places())
    assert len(review(records)) == len(records)


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_the_known_faults_of_pems_are_found_and_few_others(shared):
    options = ReadOptions(speed_unit="km/h", position_unit="mi")
    known = [
        {99.811, 84.807, 85.307, 85.958, 86.138, 87.416, 87.649, 88.725, 89.031},
        {99.811, 110.351, 111.151},
        {99.811, 104.751},
    ]
    for day, expected in zip(
        read(shared / "files/pems/i5-north.csv.gz", options), known, strict=True
    ):
        sites = diagnose(day).values()
        found = {round(site.position / MILE, 3) for site in sites if site.health != "good"}
        assert expected <= found and len(found - expected) <= 2
