"""Positions that restart on each link are chained or refused, and never overlaid."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import one, probes, said
from wavefill import InputError
from wavefill.readers import ReadOptions
from wavefill.readers.chunks import ChunkReader

NAMES = np.array(["k", "b", "x7", "m"])


def on_links(table, starts=(0, 400, 650, 1200), column="link", names=NAMES):
    """The table with positions that count from the start of their link."""
    link = np.searchsorted(starts, table.position, "right") - 1
    return table.assign(position=table.position - np.take(starts, link), **{column: names[link]})


def assert_joined(records, table, metres=1.0):
    wanted = table.sort_values(["vehicle", "time"]).position
    np.testing.assert_allclose(records.position, wanted, atol=metres)


TABLE = probes()


@pytest.mark.parametrize("column", ["link", "Edge ID", "segment_id", "roadId"])
@pytest.mark.parametrize("speeds", [True, False])
def test_links_are_joined(column, speeds):
    table = on_links(TABLE, column=column).drop(columns=[] if speeds else "speed")
    records = one(table)
    assert_joined(records, TABLE)
    assert records.source.max() == 5
    assert "4 links are put end to end as vehicles drive them: k, b, x7, m" in said(records)


def test_links_of_equal_length_in_other_units():
    table = on_links(TABLE, (0, 375, 750, 1125))
    table = table.assign(position=table.position / 0.3048, speed=table.speed * 3.6)
    assert_joined(one(table.rename(columns={"position": "pos_ft"})), TABLE)


def test_a_link_that_most_fixes_skip_keeps_its_place():
    table = probes(30, 10.0)
    assert_joined(one(on_links(table, (0, 500, 540, 1100))), table, metres=15)


def test_positions_that_count_down_to_the_end_of_each_link():
    table = on_links(TABLE)
    lengths = dict(zip(NAMES, (400, 250, 550, 300), strict=True))
    records = one(table.assign(position=table.link.map(lengths) - table.position))
    assert_joined(records, TABLE.assign(position=TABLE.position - 400))


@pytest.mark.parametrize("ids", [True, False])
def test_positions_that_run_on_across_links_are_left_alone(ids):
    table = TABLE.assign(link=on_links(TABLE).link).drop(columns=[] if ids else "vehicle")
    np.testing.assert_array_equal(np.sort(one(table).position), np.sort(TABLE.position))


def test_a_file_for_each_vehicle(tmp_path):
    for vehicle, rows in on_links(TABLE).groupby("vehicle"):
        rows.drop(columns="vehicle").to_csv(tmp_path / f"{vehicle}.csv", index=False)
    assert_joined(one(tmp_path), TABLE)


def test_a_bypass_of_the_same_length_is_not_laid_on_the_road():
    table = on_links(whole := probes(12))
    aside = (table.vehicle == 3) & (table.link == "x7")
    records = one(table.assign(link=table.link.mask(aside, "bypass")))
    assert records.log.dropped == {"off the road": aside.sum()}
    assert_joined(records, whole[~aside])


def test_two_roads_are_offered_and_each_choice_settles_it():
    names = np.char.add("a long name for the link of the other road ", NAMES)
    other = on_links(probes(4).eval("vehicle = vehicle + 10"), names=names)
    table = pd.concat([on_links(TABLE), other])
    with pytest.raises(InputError, match=f"--where link=k,b,x7,m .*{names[-1]}'") as refusal:
        one(table)
    sizes = [len(one(table, **choice.options)) for choice in refusal.value.choices]
    assert sizes == [len(TABLE), len(other)]


@pytest.mark.parametrize("ids", ["none", "new on each link"])
def test_links_that_no_vehicle_connects_are_refused(ids):
    table = on_links(TABLE)
    table = table.assign(vehicle=table.link + table.vehicle.astype(str))
    with pytest.raises(InputError, match=r"no vehicle passes between them.*--where link=x7"):
        one(table.drop(columns="vehicle") if ids == "none" else table)


@pytest.mark.parametrize("every", [1.0, 5.0])
def test_restarts_under_an_unknown_name_are_refused_until_it_is_named(every):
    whole = probes(every=every)
    table = on_links(whole, column="tronçon_xy")
    with pytest.raises(InputError, match="--link, perhaps 'tronçon_xy'") as refusal:
        one(table)
    assert_joined(one(table, **refusal.value.choices[0].options), whole, metres=4)
    assert np.ptp(one(table, link="none").position) < 550


def test_a_ring_is_not_taken_for_links():
    time, vehicle = (a.ravel() for a in np.meshgrid(np.arange(200), np.arange(8)))
    ring = {"vehicle": vehicle, "time": time, "position": (9 * time + 29 * vehicle) % 230}
    records = one(pd.DataFrame(ring).assign(speed=9))
    assert (len(records), records.log.doubts) == (1600, [])


def test_runs_of_a_model_are_not_taken_for_links():
    runs = pd.concat([TABLE.assign(run=1), TABLE.assign(run=2, time=TABLE.time + 0.5)])
    with pytest.raises(InputError, match="--where run=2"):
        one(runs)


@pytest.mark.parametrize("restarts", [True, False])
def test_a_feed_that_starts_on_one_link_goes_on_to_the_next(restarts):
    table = on_links(TABLE) if restarts else TABLE.assign(link=on_links(TABLE).link)
    reader = ChunkReader(ReadOptions())
    reader.read(table[table.time < 10])
    later = reader.read(table[table.time >= 10])
    np.testing.assert_allclose(np.sort(later.position), np.sort(TABLE.position[10:]), atol=1)


def test_uxsim(tmp_path):
    table = on_links(TABLE).set_axis(["name", "t", "x", "v", "link"], axis=1).assign(dn=5, s=80.0)
    last = table.groupby("name").tail(1)
    ended = last.assign(t=last.t + 1, link="trip_end", x=-1, s=-1, v=-1)
    pd.concat([table, ended]).to_csv(path := tmp_path / "vehicles.csv", index=False)
    assert_joined(records := one(path), TABLE)
    assert records.log.dropped == {"not on a link": 6}


def test_movsim(tmp_path):
    table = on_links(TABLE, names=np.array([3, 1, 4, 2]))
    lines = [
        f"{r.time:9.2f}, 1,{r.position:9.2f},{r.speed:8.3f},{r.vehicle:5},{r.link:3}"
        for r in table.itertuples()
    ]
    header = "#   t[s], lane,  x[m], v[m/s],  id, roadId"
    (path := tmp_path / "run.traj.csv").write_text("\n".join([header, *lines]))
    assert_joined(one(path), TABLE)
