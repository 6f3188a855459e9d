"""Ordering segments end to end into roads.

Names and order numbers change along a carriageway, so what touches counts first. They settle a
fork, and lead across a gap or where there are no coordinates.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from wavefill.core.arrays import Floats
from wavefill.readers.columns.site_columns import CORNERS

#: Ends this close, in metres, touch. A road goes on across a gap of up to the second.
_TOUCH, _WIDEST_GAP = 30.0, 5000.0
#: The most that a road turns from one segment to the next, in degrees; less if its name changes.
_TURN, _TURN_RENAMED = 120.0, 45.0
METRES_A_DEGREE = 111_195.0


def corners(segments: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends as x + iy in metres; NaN where they are not known."""
    degrees = CORNERS[0][0] in segments
    x0, y0, x1, y1 = segments.reindex(columns=CORNERS[0 if degrees else 1]).to_numpy(float).T
    if not degrees or np.isnan(y0).all():
        return x0 + 1j * y0, x1 + 1j * y1
    east = np.cos(np.radians(np.nanmean(y0)))
    return METRES_A_DEGREE * (east * x0 + 1j * y0), METRES_A_DEGREE * (east * x1 + 1j * y1)


def find(segments: pd.DataFrame) -> list[list[int]]:
    """The rows of each road in the order of travel, the longest road first."""
    table = _described(segments)
    following: dict[int, int] = {}
    heads, far_end = set(range(len(table))), list(range(len(table)))

    def link(pairs: Iterator[tuple[int, int]]) -> None:
        for one, other in pairs:
            if one not in following and other in heads and far_end[one] != other:
                following[one] = other
                heads.remove(other)
                head, tail = far_end[one], far_end[other]
                far_end[head], far_end[tail] = tail, head

    link(_touching(table))
    if "from node" not in segments:
        for _, road in table.groupby(["road", "side"], sort=False):
            link(_in_order(road))
            link(_across_gaps(road[~road.index.isin(following)], road[road.index.isin(heads)]))
    roads = [[head] for head in sorted(heads)]
    for road in roads:
        while road[-1] in following:
            road.append(following[road[-1]])
    return sorted(roads, key=lambda road: -segments["length"].iloc[road].sum())


def gaps(segments: pd.DataFrame) -> Floats:
    """The metres before each of a road's segments that no segment covers, such as a junction."""
    table = _described(segments)
    apart = np.nan_to_num(np.abs(table["start"].to_numpy()[1:] - table["end"].to_numpy()[:-1]))
    if "from node" not in segments:
        apart[(apart < _TOUCH) | (np.diff(table["order"]) == 1)] = 0
    return np.r_[0.0, apart]


def _described(segments: pd.DataFrame) -> pd.DataFrame:
    """The segments by row, with every column that is used here."""
    texts = segments.reindex(columns=["road", "direction", "from node", "to node"])
    texts = texts.astype(object).fillna("")
    table = pd.concat([texts, segments.reindex(columns=["order", "lanes"])], axis=1)
    table["start"], table["end"] = corners(segments)
    # In a TMC code, + and P are one carriageway, and - and N the other.
    signs = segments.index.str.extract(r"^\w{3}([-+PN])\d{5}$")[0].replace({"P": "+", "N": "-"})
    table = table.reset_index(drop=True)
    return table.assign(side=table["direction"].where(table["direction"] != "", signs.fillna("")))


def _angle(one: pd.Series, other: pd.Series) -> Floats:
    """The degrees between two ways; 0 where one is not known."""
    return np.abs(np.nan_to_num(np.angle(other.to_numpy() * one.to_numpy().conj(), deg=True)))


def _touching(table: pd.DataFrame) -> Iterator[tuple[int, int]]:
    """The pairs of which the second starts where the first ends, the likeliest first."""
    nodes = (table["to node"] != "").any()
    if nodes:
        rows = table.reset_index()
        met = rows[rows["to node"] != ""].merge(rows, left_on="to node", right_on="from node")
        pairs = met[met["from node_x"] != met["to node_y"]][["index_x", "index_y"]].to_numpy()
    else:
        pairs = _near(table.dropna(subset=["start", "end"]))
    one, other = (table.iloc[side].reset_index() for side in pairs.T)
    turn = _angle(one["end"] - one["start"], other["end"] - other["start"])
    renamed = one["road"] != other["road"]
    costs = {
        "apart": 0 if nodes else (other["start"] - one["end"]).abs() // 5,
        "renamed": renamed,
        "other side": one["side"] != other["side"],
        "out of order": ~(other["order"] - one["order"]).between(0, 2),
        "narrow": -np.minimum(one["lanes"], other["lanes"]),
        "turn": turn,
    }
    possible = pd.DataFrame(costs)[turn < np.where(renamed, _TURN_RENAMED, _TURN)]
    return map(tuple, pairs[possible.sort_values(list(costs)).index].tolist())


def _near(table: pd.DataFrame) -> np.ndarray:
    if table.empty:
        return np.empty((0, 2), int)
    from scipy.spatial import KDTree

    ends, starts = (table[side].to_numpy() for side in ("end", "start"))
    trees = [KDTree(np.c_[points.real, points.imag]) for points in (ends, starts)]
    found = trees[0].sparse_distance_matrix(trees[1], _TOUCH, output_type="ndarray")
    return table.index.to_numpy()[np.c_[found["i"], found["j"]]]


def _in_order(road: pd.DataFrame) -> Iterator[tuple[int, int]]:
    """Neighbours by their order numbers, or as they are listed, unless coordinates part them."""
    for one, other in pairwise(road.sort_values("order", kind="stable").itertuples()):
        apart = abs(other.start - one.end)
        if np.isnan(apart) or (other.order - one.order == 1 and apart < _WIDEST_GAP):
            yield one.Index, other.Index


def _across_gaps(tails: pd.DataFrame, heads: pd.DataFrame) -> Iterator[tuple[int, int]]:
    """Loose ends with a loose start ahead of them, the nearest first."""
    pairs = tails.reset_index().merge(heads.reset_index(), "cross", suffixes=("", " next"))
    way, gap = pairs["end"] - pairs["start"], pairs["start next"] - pairs["end"]
    onward = (_angle(way, gap) < 90) & (_angle(way, pairs["end next"] - pairs["start next"]) < 90)
    pairs = pairs.assign(gap=gap.abs())[onward & (gap.abs() < _WIDEST_GAP)].sort_values("gap")
    return zip(pairs["index"], pairs["index next"], strict=True)
