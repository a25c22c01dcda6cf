"""The length of each ray in each pixel, from its crossings with the grid's lines (Siddon, 1985).

Pixels have side 1, are numbered by rows from the top left, and are centred on the origin.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse

from kbench.kernels.compiler import in_order, kernel
from kbench.kernels.rows import Array
from kbench.support.memory import require_memory

SLIVER = 1e-9


@kernel
def _crossing(line: int, size: int, start: float, speed: float) -> float:
    """When the ray meets the line-th of the lines across one axis, counted along its way."""
    if speed == 0 or line > size:
        return math.inf
    return ((line if speed > 0 else size - line) - size / 2 - start) / speed


@kernel
def _lines_before(time: float, size: int, start: float, speed: float) -> int:
    """No more than those that the ray has met by then."""
    return max(int((start + speed * time) * math.copysign(1.0, speed) + size / 2) - 1, 0)


@kernel
@in_order
def _trace(ray: Array, size: int, columns: Array, lengths: Array) -> int:
    """Write the pixels of the ray (x, y, dx, dy) in rising order, and return their count."""
    downward = -1.0 if ray[3] > 0 else 1.0
    x, y, dx, dy = ray[0], ray[1], downward * ray[2], downward * ray[3]
    now = max(_crossing(0, size, x, dx) if dx else -math.inf, _crossing(0, size, y, dy) if dy else -math.inf)
    end = min(_crossing(size, size, x, dx), _crossing(size, size, y, dy))
    across, down, count, run = _lines_before(now, size, x, dx), _lines_before(now, size, y, dy), 0, 0
    at_x, at_y = _crossing(across, size, x, dx), _crossing(down, size, y, dy)
    while now < end:
        later = min(at_x, at_y)
        if at_x <= at_y:
            across += 1
            at_x = _crossing(across, size, x, dx)
        else:
            down += 1
            at_y = _crossing(down, size, y, dy)
        middle = (now + later) / 2
        column, row = math.floor(x + dx * middle + size / 2), math.floor(size / 2 - y - dy * middle)
        if later - now > SLIVER and 0 <= column < size and 0 <= row < size:
            if dx < 0 and count and columns[count - 1] < row * size:
                _reverse(columns, lengths, run, count)
                run = count
            columns[count], lengths[count], count = row * size + column, later - now, count + 1
        now = max(now, later)
    if dx < 0:
        _reverse(columns, lengths, run, count)
    return count


@kernel
def _reverse(columns: Array, lengths: Array, start: int, stop: int) -> None:
    for k in range((stop - start) // 2):
        low, high = start + k, stop - 1 - k
        columns[low], columns[high], lengths[low], lengths[high] = (
            columns[high],
            columns[low],
            lengths[high],
            lengths[low],
        )


@kernel
def _trace_all(rays: Array, size: int, starts: Array, columns: Array, lengths: Array, counts_only: bool) -> None:
    for i in range(rays.shape[0]):
        at = 0 if counts_only else starts[i]
        starts[i + 1] = starts[i] + _trace(rays[i], size, columns[at:], lengths[at:])


def ray_matrix(rays: Array, size: int) -> Any:
    """A row for each ray, given by a point on it and its unit direction. It is counted first, and built in place."""
    width = np.int32 if size * size < 2**31 else np.int64
    starts = np.zeros(len(rays) + 1, np.int64)
    _trace_all(rays, size, starts, np.empty(2 * size + 2, width), np.empty(2 * size + 2), True)
    count = int(starts[-1])
    require_memory(12.0 * count, "the matrix of this scan", "size")
    width = width if count < 2**31 else np.int64
    columns, lengths = np.empty(count, width), np.empty(count)
    _trace_all(rays, size, starts, columns, lengths, False)
    return scipy.sparse.csr_array((lengths, columns, starts.astype(width)), shape=(len(rays), size * size))
