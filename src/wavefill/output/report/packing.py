"""A field's cells in a form small enough to send, which the page's `cells.js` unpacks."""

import base64
import math
import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.output.pictures.diagram import means_from

#: The most cells in a layer, and the most characters in all layers together.
MOST_CELLS, MOST_CHARACTERS = 4_000_000, 8_000_000
_LARGEST = 65_534


def pack_layers(
    layers: Mapping[str, Floats], apart: Collection[str] = (), share: float = 1.0
) -> dict[str, Any]:
    """Layers of one shape, averaged over the smallest blocks of cells with which they fit.

    All are rounded to one step, but for those kept `apart`, which are in units of their own. They
    may take this `share` of a page.
    """
    rows, columns = next(iter(layers.values())).shape
    step = _step({name: values for name, values in layers.items() if name not in apart})
    steps = {name: _step({name: layers[name]}) for name in apart}
    most = min(int(share * MOST_CELLS), rows * columns)
    while True:
        block = _block(rows, columns, most)
        starts = [np.arange(0, rows, block[0]), np.arange(0, columns, block[1])]
        merged = {name: means_from(values, starts) for name, values in layers.items()}
        packed = {name: _pack(values, steps.get(name, step)) for name, values in merged.items()}
        shape = next(iter(merged.values())).shape
        excess = sum(map(len, packed.values())) / (share * MOST_CHARACTERS)
        if excess <= 1:
            return {"shape": shape, "block": block, "step": step, "steps": steps, "layers": packed}
        most = int(shape[0] * shape[1] / excess)


def _step(layers: Mapping[str, Floats]) -> float:
    """The power of ten that values are rounded to: about three digits of the usual ones."""
    first = next(iter(layers.values()))
    typical = np.nan_to_num(first[:, :: max(1, first.size // 100_000)], posinf=0.0)
    usual = max(float(np.quantile(typical, 0.99)), 0.0) or 1.0
    largest = max(
        np.max(values, where=np.isfinite(values), initial=usual) for values in layers.values()
    )
    return 10.0 ** max(
        math.floor(math.log10(usual / 100)), math.ceil(math.log10(largest / _LARGEST))
    )


def _block(rows: int, columns: int, most: int) -> tuple[int, int]:
    """The cells in a block. Whichever axis is finer than a wide screen needs is merged first."""
    tall = wide = 1
    while (down := math.ceil(rows / tall)) * (across := math.ceil(columns / wide)) > most:
        if 2.5 * down > across:
            tall += 1
        else:
            wide += 1
    return tall, wide


def _pack(values: Floats, step: float) -> str:
    """Whole steps plus one, or 0 for no value; as differences; low bytes, then high; deflated."""
    codes = np.nan_to_num(np.rint(np.clip(values / step, 0, _LARGEST)) + 1).astype("<u2").ravel()
    changes = np.diff(codes, prepend=codes.dtype.type(0))
    planes = changes.view(np.uint8).reshape(-1, 2).T.tobytes()
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflater.compress(planes) + deflater.flush()).decode()
