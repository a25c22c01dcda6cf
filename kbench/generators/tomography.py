"""Parallel-beam computed tomography."""

import math

import numpy as np
import scipy.sparse

from kbench.generators.linear import Draft, LinearGenerator, Point
from kbench.kernels.rows import Array
from kbench.support.fields import Count, NonNegative
from kbench.support.memory import require_memory

# Shepp and Logan's head (1974) with Toft's contrasts (1996): density, half-axes, centre, and tilt in degrees.
ELLIPSES = (
    (1.0, 0.69, 0.92, 0, 0, 0),
    (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0, 18),
    (0.1, 0.21, 0.25, 0, 0.35, 0),
    (0.1, 0.046, 0.046, 0, 0.1, 0),
    (0.1, 0.046, 0.046, 0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)


def phantom(size: int) -> Array:
    centres = (2 * np.arange(size) + 1) / size - 1
    points, image = centres - 1j * centres[:, None], np.zeros((size, size))
    for density, across, up, x, y, tilt in ELLIPSES:
        local = (points - complex(x, y)) * np.exp(-1j * math.radians(tilt))
        image += density * ((local.real / across) ** 2 + (local.imag / up) ** 2 <= 1)
    return image.round(12)


def projection(size: int, angle: float, offsets: Array) -> scipy.sparse.csr_array:
    """The length of each ray in each pixel, from its crossings with the grid's lines (Siddon, 1985).

    Pixels have side 1 and are numbered by rows from the top left. At angle 0 the rays run upward.
    """
    cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)
    lines, x, y = np.arange(size + 1) - size / 2, offsets[:, None] * cos, offsets[:, None] * sin
    crossings = [(lines - start) / speed for start, speed in ((x, -sin), (y, cos)) if speed]
    times = np.sort(np.hstack(crossings), axis=1)
    lengths, middles = np.diff(times, axis=1), (times[:, 1:] + times[:, :-1]) / 2
    column, row = np.floor(x - sin * middles + size / 2), np.floor(size / 2 - y - cos * middles)
    inside = (lengths > 1e-9) & (column >= 0) & (column < size) & (row >= 0) & (row < size)
    places = (np.nonzero(inside)[0].astype(np.int32), (row * size + column)[inside].astype(np.int32))
    return scipy.sparse.csr_array((lengths[inside], places), shape=(len(offsets), size * size))


class Tomography(LinearGenerator, name="tomography"):
    """A parallel-beam CT scan of the Shepp-Logan head.

    `error` and `rse` measure from the true image.
    """

    size: Count = 64
    """The image's side in pixels."""
    angles: Count = 90
    """Directions, evenly spaced over 180 degrees."""
    rays: Count | None = None
    """Rays in each direction, evenly spread over the image's diagonal; by default about one a pixel."""
    noise: NonNegative = 0.01
    """The norm of the Gaussian noise, as a share of |b|."""
    solution: Point | None = None
    """Another image, by rows."""

    def matrix(self, rng: np.random.Generator) -> Draft:
        width = math.sqrt(2) * self.size
        rays = self.rays or round(width)
        require_memory(100.0 * self.size * (self.angles * rays + self.size), "a scan of this size", "size")
        offsets = ((np.arange(rays) + 0.5) / rays - 0.5) * width
        views = [projection(self.size, math.pi * k / self.angles, offsets) for k in range(self.angles)]
        return Draft(scipy.sparse.vstack(views, format="csr"), image=phantom(self.size))
