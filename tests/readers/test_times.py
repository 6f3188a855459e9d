"""Times, however they are written, and the fields that days make."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import EPOCH, assert_same, loops, one, parts_of, probes
from wavefill import InputError

TABLE = probes()


def stamped(start=EPOCH, table=TABLE, zone=None):
    moments = pd.to_datetime(table.time + start, unit="s", utc=zone is not None)
    return moments if zone is None else moments.dt.tz_convert(zone)


def saved(tmp_path, time, table=TABLE, **more):
    table.assign(time=time, **more).to_csv(path := tmp_path / "t.csv", index=False)
    return path


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
def test_numbers_since_1970(tmp_path, scale):
    records = one(saved(tmp_path, ((TABLE.time + EPOCH) * scale).astype("int64")))
    assert_same(records, TABLE, EPOCH)
    assert (records.frame.datetimes, records.frame.timezone) == (True, "UTC")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S,000",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%A, %B %d, %Y %H:%M:%S",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
    ],
)
def test_local_spellings(tmp_path, spelling):
    records = one(saved(tmp_path, stamped().dt.strftime(spelling)))
    assert_same(records, TABLE, EPOCH)
    assert (records.frame.datetimes, records.frame.timezone) == (True, None)


def test_zones(tmp_path):
    local = stamped(zone="Asia/Kolkata")
    records = one(saved(tmp_path, local))
    assert_same(records, TABLE, EPOCH)
    assert records.frame.timezone == "UTC+05:30"
    assert one(TABLE.assign(time=local)).frame.timezone == "Asia/Kolkata"
    assert_same(
        one(TABLE.assign(time=local.dt.tz_localize(None)), timezone="Asia/Kolkata"), TABLE, EPOCH
    )
    with pytest.raises(InputError, match="not a time zone"):
        one(TABLE, timezone="Mars/Olympus")


def test_across_midnight(tmp_path):
    start = EPOCH + 17 * 3600 - 60
    clock, date = (stamped(start).dt.strftime(part) for part in ("%H:%M:%S", "%d.%m.%Y"))
    assert_same(one(saved(tmp_path, clock)), TABLE, 86400 - 60)
    assert_same(one(saved(tmp_path, clock, date=date)), TABLE, start)


def test_day_or_month_first(tmp_path):
    start = EPOCH - 10 * 86400
    path = saved(tmp_path, stamped(start).dt.strftime("%d/%m/%Y %H:%M:%S"))
    with pytest.raises(InputError, match=r"'04/03/2024'.*--date-order"):
        one(path)
    assert_same(one(path, date_order="dmy"), TABLE, start)


@pytest.mark.parametrize("change", ["2024-03-31T01:00Z", "2024-10-27T01:00Z"])
def test_clock_changes(tmp_path, change):
    start = pd.Timestamp(change).timestamp() - 70
    local = stamped(start, zone="Europe/Berlin")
    assert_same(one(saved(tmp_path, local)), TABLE, start)
    path = saved(tmp_path, local.dt.tz_localize(None))
    with pytest.raises(InputError, match=r"clocks seem to change.*--timezone"):
        one(path)
    assert_same(one(path, timezone="Europe/Berlin"), TABLE, start)


def test_the_repeated_hour_of_detectors_in_order_of_station(tmp_path):
    table, start = loops(240), pd.Timestamp("2024-10-26T23:00Z").timestamp()
    path = saved(tmp_path, stamped(start, table, "Europe/Berlin").dt.tz_localize(None), table)
    records = one(path, timezone="Europe/Berlin")
    np.testing.assert_array_equal(records.time, table.time + start + 30)


def test_start_and_end():
    wanted = TABLE[(TABLE.time >= 60) & (TABLE.time < 120)]
    assert_same(one(TABLE, start="1min", end=120), wanted)
    dated = TABLE.assign(time=stamped(zone="Europe/Berlin"))
    assert_same(one(dated, start="08:01", end="2024-03-14 08:02"), wanted, EPOCH)
    assert_same(one(dated, start="2024-03-14T07:01Z", end=EPOCH + 120), wanted, EPOCH)
    with pytest.raises(InputError, match="run from 2024-03-14 08:00:00"):
        one(dated, start="2024-03-15")
    with pytest.raises(InputError, match="'soon' is not a time"):
        one(dated, start="soon")


def test_separate_days_are_separate_fields():
    days = [TABLE.assign(time=stamped(EPOCH + day * 86400)) for day in (0, 1, 20)]
    parts = parts_of(pd.concat(days))
    assert [part.label for part in parts] == ["2024-03-14", "2024-03-15", "2024-04-03"]
    assert_same(parts[2], TABLE, EPOCH + 20 * 86400)
    assert parts[2].source.max() == 5
    assert len(one(pd.concat(days), days="together")) == 3 * len(TABLE)
    assert_same(one(pd.concat(days), start="2024-03-15", end="2024-03-15"), TABLE, EPOCH + 86400)


def test_unbroken_days_are_cut_at_local_midnight():
    table = loops(48).assign(time=lambda rows: rows.time * 60)
    parts = parts_of(table.assign(time=stamped(EPOCH - 8 * 3600, table, "Europe/Berlin")))
    assert [(part.label, len(part)) for part in parts] == [("2024-03-14", 96), ("2024-03-15", 96)]


@pytest.mark.parametrize("decimals", [6, 8])
@pytest.mark.parametrize(
    ("zero", "shift"), [(739325, EPOCH - 25200), (2460383.5, EPOCH - 25200), (0, 0)]
)
def test_counted_days(zero, shift, decimals):
    table = loops().assign(time=lambda t: t.time + 25200)
    records = one(table.assign(time=(zero + table.time / 86400).round(decimals)))
    np.testing.assert_array_equal(np.sort(records.time), np.sort(table.time) + shift + 30)
    assert records.frame.datetimes == bool(zero)


@pytest.mark.parametrize("form", ["1:{}", "1.{}", "1d {}"])
def test_days_before_a_clock(form):
    table = probes().assign(time=lambda t: t.time + 86380)
    clock = pd.to_datetime(table.time, unit="s").dt.strftime("%H:%M:%S")
    written = clock.where(table.time < 86400, clock.map(form.format))
    assert_same(one(table.assign(time=written)), table)


def test_times_of_which_only_some_have_dates_are_refused():
    clock = pd.to_datetime(probes().time, unit="s").dt.strftime("%H:%M:%S")
    with pytest.raises(InputError, match="some have none"):
        one(probes().assign(time=clock.where(clock < "00:02", "2024-03-14 " + clock)))
