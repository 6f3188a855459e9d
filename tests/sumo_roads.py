"""Four roads simulated with SUMO, whose traffic is known in full.

Each lies along the x axis, so a vehicle's x is its position. The `sumo_road` fixture simulates each
once in a test session; the functions here simulate afresh, and can keep SUMO's own output.
"""

import importlib.util
import itertools
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

MOTORWAY = 30.0
STREET = 13.9
CARS = (
    '<vType id="car" length="5" minGap="2" tau="1.2" accel="1.6" sigma="0.7" speedDev="0.08" '
    'lcSpeedGain="0.5" lcKeepRight="0.3"/>'
)


@dataclass(frozen=True)
class Road:
    """Every vehicle on the main line at 1 Hz, in SI: vehicle, time, position, speed, lane."""

    table: pd.DataFrame
    length: float
    speed_limit: float
    #: Where queues start: the end of the lane, the merge, or the stop lines.
    bottlenecks: tuple[float, ...]
    #: SUMO's floating car data, if it was kept.
    fcd: Path | None = None

    def sample(self, share, seed=0):
        """The records of a random share of the vehicles."""
        vehicles = self.table["vehicle"].unique()
        size = max(1, round(share * len(vehicles)))
        chosen = np.random.default_rng(seed).choice(np.asarray(vehicles), size, replace=False)
        return self.table[self.table["vehicle"].isin(chosen)].reset_index(drop=True)


def lane_drop(seed=1, fcd=None):
    """3 km for 40 minutes. Three lanes become two at 2200 m, and a peak in demand queues there.

    `fcd` is a file to keep SUMO's output in: `.xml`, `.csv` or `.parquet`.
    """
    nodes = _node("a", 0) + _node("b", 2200, type="zipper") + _node("c", 3000)
    edges = _edge("main0", "a", "b", 3) + _edge("main1", "b", "c", 2)
    flows = _flows("main0 main1", [(0, 1800), (300, 4000), (1000, 1700), (2400, 0)])
    return Road(_simulate(nodes, edges, flows, 2400, seed, fcd), 3000, MOTORWAY, (2200,), fcd)


def on_ramp(seed=1, fcd=None):
    """3 km of two lanes for 40 minutes, with a ramp that merges from 2000 m to 2200 m."""
    nodes = (
        _node("a", 0)
        + _node("b", 2000)
        + _node("c", 2200)
        + _node("d", 3000)
        + _node("r", 1700, y=-60)
    )
    edges = (
        _edge("main0", "a", "b", 2)
        + _edge("merge", "b", "c", 3)
        + _edge("main1", "c", "d", 2)
        + _edge("ramp", "r", "b", 1, speed=20)
    )
    links = (
        _link("main0", 0, "merge", 1)
        + _link("main0", 1, "merge", 2)
        + _link("ramp", 0, "merge", 0)
        + _link("merge", 1, "main1", 0)
        + _link("merge", 2, "main1", 1)
    )
    flows = _flows("main0 merge main1", [(0, 2000), (300, 3200), (1300, 1600), (2400, 0)])
    flows += _flows("ramp merge main1", [(0, 200), (400, 1000), (1200, 200), (2400, 0)])
    table = _simulate(nodes, edges, flows, 2400, seed, fcd, links=links)
    return Road(table, 3000, MOTORWAY, (2200,), fcd)


def signal(seed=1, fcd=None):
    """1.2 km of two lanes for 30 minutes, with signals at 500 m and 900 m on a 90 s cycle."""
    lit = {"type": "traffic_light"}
    nodes = _node("a", 0) + _node("b", 500, **lit) + _node("c", 900, **lit) + _node("d", 1200)
    edges = "".join(
        _edge(f"main{number}", start, end, 2, speed=STREET)
        for number, (start, end) in enumerate(["ab", "bc", "cd"])
    )
    lights = _light("b", green=45, offset=0) + _light("c", green=42, offset=10)
    flows = _flows("main0 main1 main2", [(0, 900), (400, 1750), (1100, 800), (1800, 0)])
    table = _simulate(nodes, edges, flows, 1800, seed, fcd, lights=lights)
    return Road(table, 1200, STREET, (500, 900), fcd)


def free_flow(seed=1, fcd=None):
    """3 km of two lanes for 30 minutes, well under capacity."""
    nodes = _node("a", 0) + _node("b", 1500) + _node("c", 3000)
    edges = _edge("main0", "a", "b", 2) + _edge("main1", "b", "c", 2)
    flows = _flows("main0 main1", [(0, 1600), (1800, 0)])
    return Road(_simulate(nodes, edges, flows, 1800, seed, fcd), 3000, MOTORWAY, (), fcd)


ROADS = {make.__name__: make for make in (lane_drop, on_ramp, signal, free_flow)}


def installed():
    """Whether the `eclipse-sumo` package is there."""
    return importlib.util.find_spec("sumo") is not None


def _tag(name, **attributes):
    return f"<{name} " + " ".join(f'{key}="{value}"' for key, value in attributes.items()) + "/>"


def _node(name, x, y=0, **more):
    return _tag("node", id=name, x=x, y=y, **more)


def _edge(name, start, end, lanes, speed=MOTORWAY):
    return _tag("edge", id=name, to=end, numLanes=lanes, speed=speed, **{"from": start})


def _link(start, start_lane, end, end_lane):
    return _tag("connection", to=end, fromLane=start_lane, toLane=end_lane, **{"from": start})


def _light(node, green, offset):
    phases = [(green, "GG"), (3, "yy"), (87 - green, "rr")]
    inner = "".join(_tag("phase", duration=seconds, state=state) for seconds, state in phases)
    return f'<tlLogic id="{node}" type="static" programID="0" offset="{offset}">{inner}</tlLogic>'


def _flows(edges, demand):
    """Random arrivals, as (start, text). `demand` is (from this second, vehicles an hour)."""
    return [
        (
            begin,
            f'<flow id="{edges.split()[0]}-{begin}" type="car" begin="{begin}" end="{end}" '
            f'period="exp({hourly / 3600:.5f})" departLane="free" departSpeed="desired">'
            f'<route edges="{edges}"/></flow>',
        )
        for (begin, hourly), (end, _) in itertools.pairwise(demand)
    ]


def _simulate(nodes, edges, flows, seconds, seed, fcd, links="", lights=""):
    files = {
        "nodes": nodes,
        "edges": edges,
        "connections": links,
        "tlLogics": lights,
        "routes": CARS + "".join(text for _, text in sorted(flows)),
    }
    with tempfile.TemporaryDirectory() as folder:
        for root, content in files.items():
            Path(folder, f"{root}.xml").write_text(f"<{root}>{content}</{root}>")
        _call(
            folder,
            "netconvert -n nodes.xml -e edges.xml -x connections.xml -i tlLogics.xml -o net.xml "
            "--offset.disable-normalization",
        )
        output = Path(fcd).resolve() if fcd else Path(folder, "fcd.csv")
        _call(
            folder,
            f"sumo -n net.xml -r routes.xml --end {seconds} --seed {seed} --no-step-log "
            "--time-to-teleport -1 --fcd-output",
            output,
        )
        return _main_line(_read(output))


def _call(folder, words, *more):
    home = Path(importlib.util.find_spec("sumo").origin).parent
    program, *arguments = words.split()
    done = subprocess.run(
        [home / "bin" / program, "--xml-validation", "never", *arguments, *more],
        cwd=folder,
        env={**os.environ, "SUMO_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{program} failed:\n{done.stderr}")


def _read(path):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    if path.suffix == ".csv":
        return pd.read_csv(path, sep=";")
    rows = [
        {"timestep_time": step.get("time")} | {f"vehicle_{k}": v for k, v in vehicle.items()}
        for step in ElementTree.parse(path).iter("timestep")
        for vehicle in step
    ]
    return pd.DataFrame(rows)


def _main_line(fcd):
    """Lanes are numbered from 1 at the median, 3.2 m apart; the ramp and its lane are left out."""
    fcd = fcd.dropna(subset="vehicle_id")
    lane = np.floor(-fcd["vehicle_y"].astype(float) / 3.2).astype(int) + 1
    lanes = lane[fcd["vehicle_lane"].str.startswith("main")].max()
    table = pd.DataFrame(
        {
            "vehicle": fcd["vehicle_id"],
            "time": fcd["timestep_time"].astype(float),
            "position": fcd["vehicle_x"].astype(float),
            "speed": fcd["vehicle_speed"].astype(float),
            "lane": lane,
        }
    )
    return table[lane <= lanes].reset_index(drop=True)
