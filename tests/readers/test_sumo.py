"""Files that SUMO itself wrote, in each of its formats and modes."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.conftest import unavailable
from tests.readers.traffic import one

NODES = (
    '<nodes><node id="a" x="0" y="0"/><node id="b" x="400" y="0"/>'
    '<node id="c" x="700" y="400"/></nodes>'
)
EDGES = (
    '<edges><edge id="first_leg" from="a" to="b" numLanes="2" speed="20"/>'
    '<edge id="second" from="b" to="c" numLanes="2" speed="10"/></edges>'
)
DEMAND = (
    '<routes><person id="walker" depart="0"><walk edges="first_leg"/></person>'
    '<flow id="f" begin="5" end="65" period="5" from="first_leg" to="second" departLane="random"/>'
    "</routes>"
)
MAP = ("--proj", "+proj=utm +zone=32 +ellps=WGS84")


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    try:
        import sumo
    except ImportError:
        unavailable("needs SUMO: pip install eclipse-sumo")
    folder = tmp_path_factory.mktemp("sumo")

    def call(program, *words):
        command = [Path(sumo.SUMO_HOME, "bin", program), "--xml-validation", "never", *words]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    on_earth = NODES
    for (x, y), (lon, lat) in {
        (0, 0): (9, 50),
        (400, 0): (9.0056, 50),
        (700, 400): (9.0098, 50.0036),
    }.items():
        on_earth = on_earth.replace(f'x="{x}" y="{y}"', f'x="{lon}" y="{lat}"')
    for name, text in {"n.xml": on_earth, "e.xml": EDGES, "r.xml": DEMAND}.items():
        (folder / name).write_text(text)
    call("netconvert", "-n", "n.xml", "-e", "e.xml", "-o", "net.xml", *MAP)

    def run(name, *words):
        call("sumo", "-n", "net.xml", "-r", "r.xml", "--end", "200", "--fcd-output", name, *words)
        return folder / name

    return run


@pytest.fixture(scope="module")
def driven(simulate):
    """What SUMO says each vehicle drove."""
    path = simulate("truth.xml", "--fcd-output.attributes", "id,speed,odometer,lane")
    table = pd.read_xml(path, xpath=".//vehicle", parser="etree").add_prefix("vehicle_")
    return table.iloc[np.argsort(pd.factorize(table.vehicle_id)[0], kind="stable")]


@pytest.mark.parametrize(
    "arguments",
    [
        "fcd.xml",
        "fcd.xml.gz",
        "fcd.csv",
        "fcd.parquet",
        "plain.csv --output.column-header plain",
        "geo.xml --fcd-output.geo",
        "clock.xml --human-readable-time",
        "edges.xml --fcd-output.attributes id,pos,lane,speed",
    ],
)
def test_position_runs_on_across_edges(simulate, driven, arguments):
    records = one(simulate(*arguments.split()))
    np.testing.assert_allclose(records.value, driven.vehicle_speed, atol=0.011)
    error = records.position - driven.vehicle_odometer
    assert np.abs(error - error.median()).max() < 8
    assert records.source.max() == 11
    assert set(records.log.dropped) == {"not a vehicle"}


def test_lanes(simulate, driven):
    assert len(one(simulate("fcd.xml"), lane=1)) == driven.vehicle_lane.str.endswith("_1").sum()


@pytest.mark.parametrize("name", ["meso.xml", "meso.csv"])
def test_a_mesoscopic_run(simulate, name):
    records = one(simulate(name, "--mesosim"))
    assert records.log.dropped["not a vehicle"] > 100
    assert records.value.min() > 2  # The walker is slower.
    assert np.ptp(records.position) > 750
    assert (
        records.value[records.position < 300].mean()
        > 1.5 * records.value[records.position > 500].mean()
    )
