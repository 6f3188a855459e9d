"""Stations: their tables, their lanes, their counts, and the files of SUMO."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.traffic import EPOCH, loops, one, parts_of, probes, said
from wavefill import InputError
from wavefill.core.units import MILE
from wavefill.readers import ReadOptions
from wavefill.readers.chunks import ChunkReader

LOOPS = loops()
SPEED = "speed (km/h)"
BARE = LOOPS.drop(columns="km")
PLACES = LOOPS[["station", "km"]].drop_duplicates()


def assert_loops(records):
    order = np.lexsort((records.time, records.position))
    np.testing.assert_allclose(records.position[order], 1000 * LOOPS.km)
    np.testing.assert_allclose(records.value[order] * 3.6, LOOPS[SPEED])


@pytest.mark.parametrize(
    ("own", "theirs"),
    [("meter", "meter"), ("id", "code"), ("sensor", "ID"), ("link_id", "site_no")],
)
def test_any_shared_id_joins(own, theirs):
    places = PLACES.rename(columns={"station": theirs}).assign(station_id=[90, 91, 92, 93])
    table = BARE.rename(columns={"station": own})
    assert_loops(one(table, stations=places[["station_id", "km", theirs]]))
    assert_loops(one([places, table]))


def test_ids_that_a_spreadsheet_stripped_of_zeros():
    assert_loops(one(BARE, stations=PLACES.assign(station=PLACES.station.map("{:04}".format))))


def test_a_table_of_other_stations_is_named(tmp_path):
    PLACES.assign(station=list("abcd")).to_csv(tmp_path / "others.csv", index=False)
    with pytest.raises(InputError, match=r"like '2', but others\.csv does not place them"):
        one(BARE, stations=tmp_path / "others.csv")
    assert "Not used" in said(one([LOOPS, tmp_path / "others.csv"]))


@pytest.mark.parametrize(
    ("column", "values", "options"),
    [
        ("highwayid", (3, 4), {"where": "highwayid=3"}),
        ("Fwy", ("I-5", "I-8"), {"road": "i5"}),
        ("Dir", ("N", "S"), {"direction": "north"}),
    ],
)
def test_the_columns_of_the_stations_choose(column, values, options):
    table = pd.concat([BARE, BARE.assign(station=BARE.station + 100, **{SPEED: 20})])
    places = pd.concat(
        PLACES.assign(station=PLACES.station + 100 * side, **{column: values[side]})
        for side in (0, 1)
    )
    assert_loops(one(table, stations=places, **options))
    with pytest.raises(InputError, match=column) as error:
        one(table, stations=places)
    first, second = (one(table, stations=places, **c.options) for c in error.value.choices)
    assert_loops(first)
    np.testing.assert_allclose(second.value * 3.6, 20)


def test_an_id_that_both_directions_use():
    table = pd.concat([BARE.assign(dir="S", **{SPEED: 20}), BARE.assign(dir="N")])
    places = pd.concat([PLACES.assign(dir="S", km=PLACES.km + 0.1), PLACES.assign(dir="N")])
    records = one(table, stations=places, direction="north")
    assert_loops(records)
    assert not records.log.doubts


def test_ramps_are_left_out_and_stations_are_described():
    places = PLACES.assign(Type=["ML", "ML", "OR", "ML"], Lanes=3, Name=list("abcd"))
    records = one(BARE, stations=places.assign(Latitude=33 + places.km / 111, Longitude=-117))
    assert records.log.dropped == {"not on the main line": 6}
    assert [(s.name, s.lanes) for s in records.places.sites.values()] == [
        (name, 3) for name in ("2", "6", "13")
    ]
    assert records.places.landmarks == ((200, "a"), (600, "b"), (1300, "d"))
    assert records.places.course[0] == (200, -117, 33 + 0.2 / 111)


def test_the_stations_of_the_readings_date(tmp_path):
    BARE.assign(time=BARE.time + EPOCH).to_csv(tmp_path / "loops.csv", index=False)
    for day, shift in (("2022_01_01", 5), ("2024_01_01", 0), ("2024_06_01", 9)):
        PLACES.assign(km=PLACES.km + shift).to_csv(tmp_path / f"d4_meta_{day}.txt", index=False)
    records = one(tmp_path / "loops.csv")
    assert_loops(records)
    assert "d4_meta_2024_01_01.txt" in said(records)


def test_a_feed_is_joined_piece_by_piece():
    reader = ChunkReader(ReadOptions(stations=PLACES))
    reader.read(BARE[(BARE.time < 240) & (BARE.station < 13)])
    later = reader.read(BARE[BARE.time == 240])
    np.testing.assert_allclose(later.position, [200, 600, 900, 1300])
    assert [reader.ids[number] for number in later.source] == ["2", "6", "9", "13"]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_waves_show_the_direction(sign):
    time, metres = (a.ravel() for a in np.meshgrid(np.arange(0, 3600, 30), 400.0 * np.arange(8)))
    speed = 60 + 40 * np.sin((time + metres / 5) / 100)
    table = pd.DataFrame({"time": time, "km": 9 + sign * metres / 1000, SPEED: speed})
    records = one(table)
    assert records.frame.direction == sign
    assert "since its queues grow" in said(records)
    assert one(table, direction="increasing").frame.direction == 1


def test_names_show_the_direction_of_mileposts():
    places = PLACES.rename(columns={"km": "milepost"}).assign(name="Exit 4 SB")
    assert one(BARE, stations=places).frame.direction == -1


def test_positions_that_start_again_on_each_link_are_refused():
    links = LOOPS.assign(link=np.where(LOOPS.km < 0.7, "a", "b"))
    assert_loops(one(links))
    with pytest.raises(InputError, match=r"start again.*--where link=a"):
        one(links.assign(km=links.km % 0.65))


@pytest.mark.parametrize("form", ["lane{n}_{name}", "{name}_{n}", "Lane {n} {name}", "{name} L{n}"])
def test_a_column_for_each_lane(form):
    table = LOOPS[["time", "km"]].copy()
    for n, values in enumerate([(40, 30, 20), (100, 2, 2), (-1, 8, 8), (np.nan,) * 3], 1):
        for name, value in zip(("speed", "volume", "occ"), values, strict=True):
            table[form.format(n=n, name=name)] = value
    pooled = one(table, speed_unit="km/h")
    assert len(pooled) == len(LOOPS)
    np.testing.assert_allclose(pooled.value * 3.6, 43.75)
    np.testing.assert_allclose(pooled.flow, 40 / 60)
    np.testing.assert_allclose(pooled.occupancy, 0.1)
    assert {site.lanes for site in pooled.places.sites.values()} == {3}
    each = one(table, speed_unit="km/h", lane="each", quantity="all")
    assert each.lanes == ("lane1", "lane2", "lane3")
    np.testing.assert_allclose(each.value[:3] * 3.6, [40, 100, np.nan])
    np.testing.assert_allclose(each.flow[:3] * 60, [30, 2, 8])


def test_lanes_of_several_tables_are_in_order_across_the_road():
    cars = probes().assign(lane=lambda rows: (rows.vehicle % 3).map({0: "10", 1: "-1", 2: None}))
    stretch = pd.DataFrame({"time": [0, 60], "from_m": 0, "to_m": 900, "speed": 15})
    records = one([cars, LOOPS.assign(lane=2), stretch], lane="each")
    assert records.lanes == ("lane-1", "lane2", "lane10")
    assert set(records.lane[records.fixed & (records.length == 0)]) == {1}
    assert np.count_nonzero(records.lane < 0) == cars.lane.isna().sum() + 2
    for number, site in records.places.sites.items():
        assert set(records.position[records.source == number]) == {site.position}


def test_the_lanes_of_pems(tmp_path):
    lines = [
        f"03/04/2024 07:{minute:02}:00,{station},12,5,N,ML,.5,40,100,300,.08,55"
        ",10,100,.06,65,1,10,200,.1,50,1,,,,,0"
        for minute in (0, 5)
        for station in (2, 6)
    ]
    (tmp_path / "d12.txt").write_text("\n".join(lines))
    records = one(tmp_path / "d12.txt", stations=PLACES, lane="each")
    assert records.lanes == ("lane1", "lane2")
    np.testing.assert_allclose(records.value[:2] * 3600 / MILE, [65, 50])
    np.testing.assert_allclose(records.flow[:2] * 300, [100, 200])


@pytest.mark.parametrize("corner", ["time", ""])
@pytest.mark.parametrize("form", ["{km} km", "S{id}", "7709{id:02}", "I5 {id}"])
def test_a_column_for_each_station(tmp_path, form, corner):
    names = [form.format(km=row.km, id=row.station) for row in PLACES.itertuples()]
    wide = LOOPS.pivot(index="time", columns="km", values=SPEED).set_axis(names, axis=1)
    wide.index = pd.to_datetime(wide.index + EPOCH, unit="s")
    wide.to_csv(tmp_path / "wide.csv", index_label=corner)
    options = {"speed_unit": "km/h"}
    if "km" not in form:
        with pytest.raises(InputError, match="--stations"):
            one(tmp_path / "wide.csv", **options)
        options["stations"] = PLACES.assign(station=names)
    assert_loops(one(tmp_path / "wide.csv", **options))
    assert_loops(one(wide.assign(note="dry"), **options))


def test_a_counter_without_speeds_beside_probes():
    counter = pd.DataFrame({"station": "A", "time": [0, 30, 60], "position": 700, "count": 15})
    records = one([counter, probes()], quantity="all")
    assert np.isnan(records.value[records.fixed]).all()
    assert records.flow[records.fixed].tolist() == [0.5] * 3
    assert np.isnan(records.flow[~records.fixed]).all()
    assert one(probes(), quantity="all").flow is None
    with pytest.raises(InputError, match="no speeds"):
        one(counter, quantity="all")


@pytest.mark.parametrize(("name", "factor"), [("flow", 1), ("flow", 60), ("volume", 60)])
def test_occupancy_tells_counts_from_rates(name, factor):
    table = LOOPS.drop(columns="count").assign(**{name: 30 * factor})
    np.testing.assert_allclose(one(table).flow, 0.5)


def test_an_imputed_station_stays_a_site_on_its_bad_day():
    days = pd.concat(LOOPS.assign(time=LOOPS.time + EPOCH + 86400 * day) for day in range(3))
    second = (days.time - EPOCH) // 86400 == 1
    days["imputed"] = (second & (days.station == 6)) | (days.time == EPOCH)
    parts = parts_of(days)
    health = [[site.health for site in day.places.sites.values()] for day in parts]
    assert health == [["good"] * 4, ["good", "imputed", "good", "good"], ["good"] * 4]
    assert parts[1].places.sites[1].reason.startswith("6 of its 6 readings")
    assert set(parts[1].source) == {0, 2, 3}


def test_landmarks_by_position_and_by_coordinates():
    marks = pd.DataFrame({"name": ["Bridge", "Exit 2"], "km": [1.0, 0.5]})
    falling = one(LOOPS, landmarks=marks, direction="decreasing")
    assert falling.places.landmarks == ((-1000, "Bridge"), (-500, "Exit 2"))
    mapped = LOOPS.assign(lat=52 + LOOPS.km / 111, lon=4.0)
    marks = pd.DataFrame({"place": ["Bridge", "Afar"], "lat": 52 + 1 / 111, "lon": [4.0, 5.0]})
    ((position, name),) = one(mapped, landmarks=marks).places.landmarks
    assert (round(position), name) == (1000, "Bridge")
    with pytest.raises(InputError, match="--landmarks"):
        one(LOOPS, landmarks=marks)


@pytest.mark.parametrize(
    ("table", "options", "answer"),
    [
        (LOOPS.rename(columns={"time": "w"}), {}, {"time": "w"}),
        (LOOPS, {"position": "nowhere"}, {"position": "km"}),
        (LOOPS.assign(lane=4), {"lane": 1}, {"lane": "4"}),
        (LOOPS.assign(road="A"), {"road": "B"}, {"road": "A"}),
        (LOOPS.assign(day="Mon"), {"where": "day=Tue"}, {"where": ["day=Mon"]}),
    ],
)
def test_refusals_offer_their_answers(table, options, answer):
    with pytest.raises(InputError) as error:
        one(table, **options)
    assert answer in [choice.options for choice in error.value.choices]
    assert_loops(one(table, **options | answer))


def edge(name, start, end, x0, x1, lanes=2, y=0):
    shape = f'length="{abs(x1 - x0)}" shape="{x0},{y} {x1},0"'
    inner = "".join(f'<lane id="{name}_{lane}" {shape}/>' for lane in range(lanes))
    return f'<edge id="{name}" from="{start}" to="{end}">{inner}</edge>'


@pytest.fixture
def network(tmp_path):
    """Three edges with 10 m of junction between the first two, and a ramp."""
    edges = [edge("c", 3, 4, 1010, 1510), edge("ramp", 9, 2, 300, 400, 1, -30)]
    edges += [edge("b", 2, 3, 410, 1010), edge("a", 1, 2, 0, 400)]
    edges.append('<edge id=":2_0" function="internal"><lane id=":2_0_0" length="10"/></edge>')
    (tmp_path / "road.net.xml").write_text(f"<net>{''.join(edges)}</net>")
    return tmp_path


def test_sumo_lane_data(network):
    lanes = (
        '<lane id="{0}_0" sampledSeconds="300" density="10" speed="10"/>'
        '<lane id="{0}_1" sampledSeconds="100" density="5" speed="30"/>'
    )
    edges = "".join(f'<edge id="{name}">{lanes.format(name)}</edge>' for name in ("b", "a", "ramp"))
    edges += '<edge id="c"><lane id="c_0" sampledSeconds="0" speed="33"/></edge>'
    text = "".join(f'<interval begin="{t}" end="{t + 60}">{edges}</interval>' for t in (0, 60))
    (network / "out.xml").write_text(f"<meandata>{text}</meandata>")
    records = one(network / "out.xml")
    assert sorted(set(zip(records.position, records.length, strict=True))) == [
        (200, 400),
        (710, 600),
    ]
    np.testing.assert_allclose(records.value, 15)
    np.testing.assert_allclose(records.flow, 0.25)
    assert records.log.dropped == {"another road or direction": 2, "no speed": 2}
    assert set(one(network / "out.xml", lane=1).value) == {30}
    for options in ({"route": "ramp,b"}, {"where": "id=ramp,b"}):
        assert set(one(network / "out.xml", **options).length) == {100, 600}


def test_sumo_loops(network):
    loops = {"a0": ("a_0", 100), "a1": ("a_1", 100), "c0": ("c_0", -100), "c1": ("c_1", -100)}
    placed = "".join(
        f'<inductionLoop id="{k}" lane="{v[0]}" pos="{v[1]}"/>' for k, v in loops.items()
    )
    (network / "loops.add.xml").write_text(f"<additional>{placed}</additional>")
    text = "".join(
        f'<interval begin="{t}" end="{t + 60}" id="{name}" nVehContrib="{count}" '
        f'flow="{60 * count}" occupancy="{count}" speed="99" harmonicMeanSpeed="{speed}"/>'
        for t in (0, 60)
        for name, count, speed in zip(loops, (10, 30, 0, 20), (10, 30, -1, 20), strict=True)
    )
    (network / "e1.xml").write_text(f"<detector>{text}</detector>")
    records = one(network / "e1.xml")
    assert records.position.tolist() == [100, 100, 1410, 1410]
    np.testing.assert_allclose(records.value, [25, 25, 20, 20])
    np.testing.assert_allclose(records.flow * 60, [40, 40, 20, 20])
    assert [site.name for site in records.places.sites.values()] == ["a0+a1", "c0+c1"]
    intervals = (
        f'<interval begin="{t}" end="{t + 60}"><edge id="a" speed="9"/></interval>' for t in (0, 60)
    )
    (network / "edges.xml").write_text(f"<meandata>{''.join(intervals)}</meandata>")
    assert set(one(network).length) == {0, 400}
    (network / "road.net.xml").unlink()
    with pytest.raises(InputError, match=r"\.net\.xml in the same folder"):
        one(network / "e1.xml", stations=network / "loops.add.xml")
