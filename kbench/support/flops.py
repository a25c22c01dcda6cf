"""A tally of the flops that set-up spends, by the textbook count of each operation."""

import threading


class _Tally(threading.local):
    flops = 0.0


_tally = _Tally()


def spend(flops: float) -> None:
    _tally.flops += flops


def spent() -> float:
    return _tally.flops
