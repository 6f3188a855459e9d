"""What a study takes, and what it refuses."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

import wavefill
from tests.analysis.study.corridors import day, days
from wavefill import DataWarning, InputError
from wavefill.demo.corridor import STUCK, detectors

QUICK = {"method": "asm", "workers": 1, "dx": "250m"}


def test_saved_fields_in_any_format_are_not_estimated_again(tmp_path, monkeypatch):
    fields = days("2024-04-01", 3)
    for field, suffixes in zip(fields, ([".nc", ".csv"], [".parquet"], [".csv"]), strict=True):
        wavefill.save(field, [tmp_path / (field.attrs["label"] + end) for end in suffixes])
    monkeypatch.delattr("wavefill.analysis.study.sources.fields")
    expected = wavefill.study(fields).days
    for source in (tmp_path, sorted(tmp_path.iterdir()), dict(enumerate(fields))):
        pd.testing.assert_frame_equal(wavefill.study(source).days, expected)
    (tmp_path / "raw.csv").write_text("time,position,speed\n0,0,10\n")
    with pytest.warns(DataWarning, match="raw.csv"):
        wavefill.study(tmp_path)
    with pytest.raises(InputError, match="mixes saved fields"):
        wavefill.study(list(tmp_path.iterdir()))


def test_saved_fields_can_be_cropped_and_converted():
    fields = days("2024-04-01", 3)
    row = wavefill.study(fields, start="07:00", end="08:00", max_position="5km", units="si").days
    assert list(row["vehicle_distance"]) == pytest.approx([3600 * 5000] * 3)
    assert len(wavefill.study(fields, start="2024-04-02", end="2024-04-02").days) == 1
    with pytest.warns(DataWarning, match="ignored: --method"):
        wavefill.study(fields, method="asm")


def test_records_give_the_study_that_their_fields_give():
    records, stages = detectors(days=3), set()
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        result = wavefill.study(records, progress=lambda stage, *_: stages.add(stage), **QUICK)
    assert len(stages) > 2
    assert list(result.bottlenecks["place"]) == ["Mill Road", "Old Town"]
    faulty = result.stations[result.stations["health"] != "good"]
    assert list(faulty["position"]) == [STUCK]
    counted = records.groupby(records["time"].dt.date)["flow_vph"].mean() * 16 * 11.3
    assert list(result.days["vehicle_distance"]) == pytest.approx(list(counted), rel=0.03)


def test_a_faulty_station_that_a_saved_field_kept_is_no_bottleneck():
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        fields = wavefill.estimate_each(detectors(days=2), **QUICK)
    assert fields["2024-04-01"]["speed"].sel(position=STUCK, method="nearest").median() < 60
    with pytest.warns(DataWarning, match="kept the readings of faulty stations"):
        assert list(wavefill.study(fields).bottlenecks["place"]) == ["Mill Road", "Old Town"]


def test_records_without_counts_are_studied_for_one_vehicle():
    records = detectors(days=1).drop(columns="flow_vph")
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        (row,) = wavefill.study(records, **QUICK).days.itertuples()
    assert np.isnan(row.vehicle_hours)
    assert row.delay_per_vehicle > 0


@pytest.mark.parametrize(("date", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_change_of_clocks_keeps_the_time_of_day(date, hours):
    at_seven = (4, 6, 7 + hours - 24, 8 + hours - 24)
    result = wavefill.study([day(date, [at_seven], hours=(0, hours), zone="Europe/Paris")])
    assert list(result.days["hours"]) == pytest.approx([hours])
    assert result.bottlenecks["start"][0] == datetime.time(7)
    assert result.travel_times.set_index("departure")["median"].idxmax().hour == 7


def test_a_field_is_split_at_midnight_and_parts_of_a_date_are_joined():
    long = day(hours=(0, 48), queues=[(4, 6, 31, 32)])
    assert list(wavefill.study(long, threshold=72).days["delay_vehicle_hours"].round()) == [0, 100]
    (row,) = wavefill.study([day(), day(hours=(15, 18))]).days.itertuples()
    assert row.hours == pytest.approx(7)
    with pytest.raises(InputError, match="same hours of 2024-04-01"):
        wavefill.study([day(), day()])


def test_fields_without_dates_are_days_of_their_own():
    result = wavefill.study([day(None), day(None)])
    assert list(result.days["day"]) == [1, 2]
    assert result.days["date"].isna().all()
    assert result.bottlenecks["days_active"][0] == 2
    with pytest.raises(InputError, match="no dates"):
        wavefill.study([day(None)], weekdays=True)


def test_an_incomplete_day_is_listed_but_not_compared():
    fields = [*days("2024-04-01", 6), day("2024-04-07", km=(0, 5)), *days("2024-04-08", 6)]
    with pytest.warns(DataWarning, match="1 of the 13 days"):
        result = wavefill.study(
            fields, before="2024-04-01..2024-04-07", after="2024-04-08..2024-04-14"
        )
    assert list(result.days["complete"]).index(False) == 6
    assert result.change["change"].abs().max() < 1e-6


def test_unlike_periods_are_warned_of():
    periods = {"before": "2024-04-01..2024-04-05", "after": "2024-04-06..2024-04-10"}
    with pytest.warns(DataWarning, match="weekend days"):
        wavefill.study(days("2024-04-01", 10), **periods)
    with pytest.warns(DataWarning, match="only 3 complete days"):
        assert len(wavefill.study(days("2024-04-01", 10), weekdays=True, **periods).days) == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"before": "2024-04-01..2024-04-02"}, "both --before and --after"),
        ({"before": "April", "after": "2024-04-02"}, "FIRST..LAST"),
        ({"before": "2024-04-02..2024-04-01", "after": "2024-04-03"}, "ends before it begins"),
        ({"before": "2024-04-01..2024-04-02", "after": "2024-04-02"}, "2024-04-02 is in both"),
        ({"before": "2024-04-01", "after": "2025-04-01"}, "no day in --after"),
        ({"threshold": "fast"}, "not a speed"),
        ({"lane": "each"}, "--lane 2"),
        ({"quantity": "flow"}, "needs speeds"),
        ({"start": "2025-01-01"}, "No field lies within"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        wavefill.study(days("2024-04-01", 2), **options)


def test_fields_of_another_road_are_refused():
    with pytest.raises(InputError, match="another road"):
        wavefill.study([*days("2024-04-01", 2), day("2024-04-03", km=(20, 30))])
