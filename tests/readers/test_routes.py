"""Coordinates to distance along a winding road."""

import json

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from tests.readers.traffic import assert_same, one, probes, speed_at
from wavefill import InputError

LENGTH = 6000.0
ALONG = np.arange(0, LENGTH + 1)
#: A road that heads north-east and bends by a right angle and back, a metre a point.
ROAD = np.r_[0, np.cumsum(np.exp(1j * (0.8 + 0.8 * np.sin(ALONG[1:] / 700))))]


def degrees(points):
    azimuth = np.degrees(np.arctan2(points.real, points.imag))
    start = np.ones(len(points))
    return Geod(ellps="WGS84").fwd(11 * start, 48 * start, azimuth, np.abs(points))[:2]


def fixes(table, noise=0.0, shift=0.0, back=False):
    """The table with longitude and latitude in place of its positions."""
    points = np.interp(LENGTH - table.position if back else table.position, ALONG, ROAD) + shift
    points += np.random.default_rng(0).normal(0, noise, (len(table), 2)) @ [1, 1j]
    lon, lat = degrees(points)
    return table.drop(columns="position").assign(lon=lon, lat=lat)


def misplacement(records, table):
    """How far positions are from the table's, whose speeds tell the rows apart, less any shift."""
    found = pd.DataFrame({"time": records.time, "speed": records.value, "found": records.position})
    pairs = found.merge(table, on=["time", "speed"])
    error = pairs.found - pairs.position
    return np.quantile(np.abs(error - error.median()), 0.95)


def traffic(vehicles, every):
    table = probes(vehicles, every, LENGTH)
    return table.assign(speed=table.speed + table.vehicle * 1e-4)


TABLE = traffic(5, 2.0)


@pytest.mark.parametrize("kind", ["geojson", "pieces", "gpx", "csv", "list"])
def test_a_given_route(tmp_path, kind):
    points = np.column_stack(degrees(ROAD[::20])).tolist()
    route = tmp_path / f"road.{kind}"
    if kind == "geojson":
        line = {"type": "LineString", "coordinates": points}
        route.write_text(json.dumps({"type": "Feature", "geometry": line}))
    elif kind == "pieces":
        lines = [points[:100], points[200:], points[99:201][::-1]]
        route.write_text(json.dumps({"type": "MultiLineString", "coordinates": lines}))
    elif kind == "gpx":
        inner = "".join(f'<rtept lon="{lon}" lat="{lat}"/>' for lon, lat in points)
        route.write_text(f"<gpx><rte>{inner}</rte></gpx>")
    elif kind == "csv":
        pd.DataFrame(points, columns=["Longitude", "Latitude"]).to_csv(route)
    strays = fixes(TABLE[:30].assign(vehicle=TABLE.vehicle + 50), shift=-400)
    back = fixes(TABLE.assign(vehicle=TABLE.vehicle + 10), back=True)
    records = one(
        pd.concat([fixes(TABLE), strays, back]), route=points if kind == "list" else route
    )
    wanted = TABLE.sort_values(["vehicle", "time"])
    np.testing.assert_allclose(records.position, wanted.position, atol=1.0)
    assert records.log.dropped == {"off the road": 30, "the other direction": len(back)}


@pytest.mark.parametrize(("vehicles", "every", "error"), [(5, 1.0, 15), (40, 30.0, 30)])
def test_a_derived_route(vehicles, every, error):
    table = traffic(vehicles, every)
    records = one(fixes(table, noise=4))
    assert len(records) > 0.96 * len(table)
    assert misplacement(records, table) < error


def test_fragments_are_joined_into_one_road():
    table = traffic(12, 1.0)
    pieces = table.assign(vehicle=table.vehicle * 100 + (table.time + 7 * table.vehicle) // 25)
    records = one(fixes(pieces, noise=1))
    assert len(records) > 0.98 * len(table)
    assert misplacement(records, table) < 10


@pytest.mark.parametrize("every", [2.0, 30.0])
def test_a_fleet_that_shuttles_needs_a_direction(every):
    out = traffic(30 if every > 5 else 4, every)
    turn = out.groupby("vehicle").time.transform("max") - out.groupby("vehicle").time.transform(
        "min"
    )
    home = out.assign(time=out.time + turn + every)
    both = pd.concat([fixes(out, 3), fixes(home, 3, shift=12, back=True)])
    with pytest.raises(InputError, match=r"--direction (north|south)\w+ .*--direction"):
        one(both)
    for direction, table in (("north", out), ("SW", home)):
        records = one(both, direction=direction)
        assert abs(len(records) / len(table) - 1) < 0.08
        assert misplacement(records, table) < 35
        assert records.frame.direction == 1


def test_two_roads_are_listed_and_can_be_chosen():
    other = traffic(3, 2.0)
    both = pd.concat([fixes(TABLE), fixes(other.assign(vehicle=other.vehicle + 10), shift=800)])
    with pytest.raises(InputError, match=r"--route 1 \(\d\.\d\d km.*--route 2"):
        one(both)
    assert len(one(both, route="2")) == pytest.approx(len(other), abs=3)


def test_a_crossing_street_and_fixes_at_zero_are_dropped():
    age = np.arange(40)
    lon, lat = degrees(ROAD[3000] + (ROAD[3001] - ROAD[3000]) * 1j * (age - 20) * 10)
    street = pd.DataFrame({"vehicle": 77, "time": age, "speed": 10.0, "lon": lon, "lat": lat})
    lost = street[:3].assign(vehicle=78, lon=0.0, lat=0.0)
    records = one(pd.concat([fixes(TABLE), street, lost]))
    assert records.log.dropped == {"impossible coordinates": 3, "off the road": 40}


def test_speeds_from_coordinates_alone():
    records = one(fixes(TABLE).drop(columns="speed"))
    assert np.abs(records.value - speed_at(records.position + 2)).mean() < 0.1


def test_x_and_y():
    table = probes()
    assert_same(
        one(table.rename(columns={"position": "x"}).assign(y=table.vehicle % 2 * 3.5)), table
    )
    points = np.interp(TABLE.position, ALONG, ROAD)
    bent = TABLE.drop(columns="position").assign(x=points.real, y=points.imag)
    assert misplacement(one(bent), TABLE) < 3
    assert misplacement(one(fixes(TABLE).rename(columns={"lon": "x", "lat": "y"})), TABLE) < 3


def test_a_route_elsewhere_is_named():
    with pytest.raises(InputError, match=r"off the road.*--route"):
        one(fixes(TABLE), route=[(48, 11), (48.1, 11.1)])
    with pytest.raises(InputError, match="--route needs coordinates"):
        one(TABLE, route=[(0, 0), (100, 0)])


@pytest.fixture(scope="module")
def three_roads():
    """Roads of 5, 4 and 3 vehicles. Later in the day, and in fleet b, the last is the busiest."""
    roads = [
        fixes(table.assign(vehicle=table.vehicle + 10 * road, road_no=road), shift=800 * road)
        for road, table in enumerate(traffic(count, 4.0) for count in (5, 4, 3))
    ]
    table = pd.concat(roads)
    late = (table.road_no == 2) | (table.vehicle % 10 == 1)
    return table.assign(time=table.time + 1000 * late, fleet=np.where(late, "b", "a"))


@pytest.mark.parametrize(
    "flags", [{}, {"start": 1000}, {"where": ["fleet=b"]}, {"max_offset": 900, "speed": "derive"}]
)
def test_a_route_keeps_its_number_whatever_else_is_asked(three_roads, flags):
    last = three_roads[three_roads.road_no == 2]
    course = np.array(one(three_roads, route=3, **flags).places.course)
    assert course[0, 1] == pytest.approx(last.lon.min(), abs=1e-3)
    if "max_offset" not in flags:
        with pytest.raises(InputError, match="several roads") as refusal:
            one(three_roads, **flags)
        assert [choice.options for choice in refusal.value.choices] == [
            {"route": number} for number in (1, 2, 3)
        ]
        assert f"longitude {last.lon.min():.3f}" in refusal.value.choices[2].label
