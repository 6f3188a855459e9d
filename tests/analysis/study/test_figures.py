"""The tables of a study, against figures worked out by hand."""

import datetime

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.analysis.study.corridors import QUEUE, day, days
from wavefill.analysis.study import change
from wavefill.analysis.study.delay import paces
from wavefill.analysis.study.tables import station_table
from wavefill.core.records import Frame, Places, Site

# 3,600 vehicles drive 2 km at 10 m/s, where the threshold of 20 m/s would have saved each 100 s.
DELAY = 100.0


def study(fields, **options):
    return wavefill.study(fields, threshold="20m/s", **options)


@pytest.mark.parametrize("cells", [{}, {"dx": 50.0, "dt": 20.0}, {"dx": 1000.0, "dt": 900.0}])
def test_the_totals_of_a_day_do_not_depend_on_its_cells(cells):
    for row in study([day(), day("2024-04-02", **cells), day("2024-04-03")]).days.itertuples():
        assert row.vehicle_distance == pytest.approx(4 * 3600 * 10)
        assert row.vehicle_hours == pytest.approx(4 * 10_000 / 30 + 2000 * (1 / 10 - 1 / 30))
        assert row.delay_vehicle_hours == pytest.approx(DELAY)
        assert row.delay_per_vehicle == pytest.approx(100 / 4)
        assert row.complete


def test_one_queue_is_one_row_with_its_hours_and_length():
    fields = [*days("2024-04-01", 3), day("2024-04-04", [(2, 6, 6.5, 9)]), day("2024-04-05", [])]
    (row,) = study(fields).bottlenecks.itertuples()
    assert (row.position, row.days_active) == (5.9, 4)
    assert (row.start, row.end) == (datetime.time(7), datetime.time(8))
    assert (row.longest_queue, row.worst_queue, row.cut_off) == (2, 4, "")
    assert row.delay_vehicle_hours == pytest.approx(8 * DELAY)


def test_bottlenecks_are_ranked_by_delay_and_an_incident_is_not_one():
    usual = [(0, 1, 6.5, 9), (7, 10, 7, 8.5)]
    table = study([*days("2024-04-01", 4, queues=usual), day("2024-04-05", [QUEUE])]).bottlenecks
    assert list(table["position"]) == [9.9, 0.9]
    assert list(table["cut_off"]) == ["head", "tail"]


def test_a_wave_belongs_to_the_bottleneck_that_it_left():
    wave = [(3.4 - step, 4.6 - step, 7.5 + step / 12, 7.5 + (step + 1) / 12) for step in range(4)]
    result = study(days("2024-04-01", 3, queues=[(4.8, 6, 7, 8), (4, 5, 7.4, 7.5), *wave]))
    (row,) = result.bottlenecks.itertuples()
    assert row.delay_vehicle_hours == pytest.approx(result.days["delay_vehicle_hours"].sum())


def test_a_wave_from_downstream_is_not_part_of_the_queue_that_it_joins():
    wave = [(8 - step, 9.2 - step, 7 + step / 12, 7 + (step + 1) / 12) for step in range(0, 7)]
    (row,) = study(days("2024-04-01", 3, queues=[(1, 2, 7, 9), *wave])).bottlenecks.itertuples()
    assert row.position == 1.9
    assert row.delay_vehicle_hours < 3 * 1.2 * DELAY


def test_two_peaks_a_day_give_the_hours_of_the_worse():
    fields = days("2024-04-01", 3, hours=(5, 20), queues=[QUEUE, (3, 6, 16, 18)])
    (row,) = study(fields).bottlenecks.itertuples()
    assert (row.start, row.end) == (datetime.time(16), datetime.time(18))


def test_travel_times_have_their_percentiles_over_days():
    result = study([*days("2024-04-01", 8, queues=[]), *days("2024-04-09", 3)])
    table = result.travel_times.set_index("departure")
    free, queued = 10_000 / 30, 8000 / 30 + 2000 / 10
    row = table.loc[datetime.time(7, 30)]
    assert list(row[["median", "p80", "p95"]]) == pytest.approx([free, queued, queued])
    assert row["planning_time_index"] == pytest.approx(queued / free)
    assert datetime.time(9, 55) not in table.index  # That trip would end after the field.


def test_the_typical_day_is_by_day_of_the_week():
    fields = days("2024-04-01", 14, queues=[])
    fields[0], fields[7], fields[1] = day("2024-04-01"), day("2024-04-08"), day("2024-04-02")
    table = study(fields).typical_day
    place = table[(table["hour"] == datetime.time(7)) & table["position"].between(4.7, 5.3)]
    found = place.groupby("days")[["speed", "congested"]].mean()
    assert list(found.loc["Monday"]) == pytest.approx([36, 1])
    assert list(found.loc["Tuesday"]) == pytest.approx([72, 0.5])
    assert list(found.loc["weekdays"]) == pytest.approx([108, 0.3])
    assert list(found.loc["weekends"]) == pytest.approx([108, 0])


def test_without_volumes_none_is_invented():
    result = study(days("2024-04-01", 2, flow=None))
    assert result.days[["vehicle_distance", "delay_vehicle_hours"]].isna().all(axis=None)
    assert result.bottlenecks["delay_vehicle_hours"].isna().all()
    assert list(result.bottlenecks["delay_per_vehicle"]) == pytest.approx([25])


def test_aadt_gives_volumes_and_says_so():
    sites = {0: Site("a", 2000, 4000, aadt=10_000), 1: Site("b", 7000, 6000, aadt=20_000)}
    result = study([day(hours=(0, 24), flow=None, places=Places(sites))])
    assert result.days["vehicle_distance"][0] == pytest.approx(4 * 10_000 + 6 * 20_000)
    assert result.days["volumes"][0] == "AADT"
    assert "AADT" in result.about.set_index("item").loc["volumes", "text"]


def test_uncertain_speeds_give_the_mean_delay_and_not_that_of_the_mean():
    speeds = np.random.default_rng(0).lognormal(3.05, 0.2, 200_000)
    expected = paces(speeds.mean(), speeds.std(), 20.0)
    assert expected == pytest.approx(np.mean(paces(speeds, None, 20.0), axis=1), rel=0.01)
    # A spread of 10% slows the queue's mean pace by 1%, which is 2% of its delay.
    delay = study([day(std=1.0)]).days["delay_vehicle_hours"][0]
    assert delay == pytest.approx(1.02 * DELAY, rel=0.001)


def test_each_figure_says_how_much_of_it_was_filled():
    with pytest.warns(wavefill.DataWarning, match="50% of the delay"):
        result = study([day(unseen=(5, 6, 6.5, 8.5))])
    assert result.days["filled"][0] == pytest.approx(0.05)
    assert result.days["delay_filled"][0] == result.bottlenecks["filled"][0] == pytest.approx(0.5)
    filled = result.travel_times.set_index("departure")["filled"]
    assert filled[datetime.time(7, 30)] == pytest.approx(100 / (8000 / 30 + 200))


def test_a_station_has_its_commonest_fault():
    def on(date, health):
        sites = {0: Site("A", 1000.0), 1: Site("B", 3000.0, health=health, reason=f"Is {health}.")}
        return day(date, places=Places(sites))

    healths = ["good", "dead", "stuck", "stuck"]
    table = study([on(f"2024-04-0{n + 1}", health) for n, health in enumerate(healths)]).stations
    assert table.to_numpy().tolist() == [
        ["A", 1.0, "good", "", 0],
        ["B", 3.0, "stuck", "On 2024-04-03: Is stuck.", 3],
    ]


def test_a_station_that_seldom_fails_is_good():
    sites = [(date, [Site("A", 0.0, health="good" if date else "dead")]) for date in range(50)]
    (row,) = station_table(sites, Frame()).itertuples()
    assert (row.health, row.reason.strip(), row.days_faulty) == ("good", "Seldom dead.", 1)


def test_before_and_after():
    before = [day(f"2024-04-0{n}", [(6 - n, 6, 7, 8)]) for n in range(1, 6)]
    after = [day(f"2024-04-{n + 14}", [(6 - n / 5, 6, 7, 8)]) for n in range(1, 6)]
    fields = [*before, day("2024-04-10"), *after]
    periods = {"before": "2024-04-01..2024-04-07", "after": ("2024-04-15", "2024-04-21")}
    result = study(fields, **periods)
    table = result.change.set_index("measure")
    delay = table.loc["delay_vehicle_hours"]
    assert list(delay[["before", "after"]]) == pytest.approx([150, 30])
    assert delay["low"] < -120 < delay["high"] < 0
    assert table.loc["peak_travel_time_mean", "significant"]
    assert not table.loc["vehicle_distance", "significant"]
    assert list(result.travel_times["period"].unique()) == ["before", "after"]
    assert len(result.days) == 10
    pd.testing.assert_frame_equal(result.change, study(fields, **periods).change)


def test_alike_periods_seldom_differ_significantly(monkeypatch):
    monkeypatch.setattr(change, "RESAMPLES", 400)
    random, before = np.random.default_rng(1), np.arange(20) < 10
    measures = {n: change.Measure(change.mean_of(random.lognormal(size=20)), 0) for n in range(400)}
    assert 0.01 < change.change(measures, before, ~before)["significant"].mean() < 0.1
