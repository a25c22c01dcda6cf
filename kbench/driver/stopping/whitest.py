"""The NCP rule: stop when the residual no longer comes nearer to white noise."""

import math

from kbench.kernels.rows import Array
from kbench.problem.measures.whiteness import OF_WHITE_NOISE

LEAST_WAIT = 4
"""A least distance counts once it has stood for so many looks, and for as many as led to it."""
STILL_SIGNAL = 0.5
"""Edges look white too. So a residual that later falls by this factor was no noise, and its distance is dropped."""
GAIN, LEAST_GAIN = 0.5, 0.75
"""It must be under the first share of b's own, or under the second and lower by more than chance."""
BY_CHANCE = 4 * OF_WHITE_NOISE
LONGEST_WAIT = 50
"""With no such gain after so many looks without a new least, the residual was never a smooth signal in noise."""
NEVER_WHITER = (
    "the residual never became much whiter than b, as it must for `ncp`; that rule is for smoothing operators"
)
NOT_WHITE = "the residual is still far from white noise, so x may have stopped too early or too late"


class Whitest:
    """It looks once an epoch, and keeps the x of the least distance."""

    def __init__(self, at_start: float, x: Array) -> None:
        self._at_start, self._looks, self._best_look, self._size = at_start, 0, 0, math.inf
        self.value, self.x, self.iteration, self.due = at_start, x.copy(), 0, 1

    def is_settled(self, value: float, size: float, x: Array, iteration: int, per_epoch: float) -> bool:
        """`size` is the norm of the residual."""
        self._looks, self.due = self._looks + 1, iteration + math.ceil(per_epoch)
        if value < self.value or size < STILL_SIGNAL * self._size < math.inf:
            self._size = size
            self.value, self.x[:], self.iteration, self._best_look = value, x, iteration, self._looks
        return self.has_gained and self._looks - self._best_look >= max(LEAST_WAIT, self._best_look)

    @property
    def has_gained(self) -> bool:
        return self.value < max(GAIN * self._at_start, min(LEAST_GAIN * self._at_start, self._at_start - BY_CHANCE))

    @property
    def is_hopeless(self) -> bool:
        return not self.has_gained and (self._looks - self._best_look > LONGEST_WAIT or self._looks > 10 * LONGEST_WAIT)

    @property
    def note(self) -> str | None:
        return NEVER_WHITER if not self.has_gained else NOT_WHITE if self.value > BY_CHANCE else None
