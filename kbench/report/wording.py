"""How names and users' text are shown, in tables and figures alike."""

import re

SYMBOLS = {"eps": "ε", "omega": "ω", "beta": "β", "xi": "ξ", "delta": "δ", "rho": "ρ", "kappa": "κ"}


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


COST_LABELS = {
    "seconds": "seconds, without set-up",
    "setup_flops": "flops of set-up",
    "total_flops": "flops, with set-up",
    "setup_seconds": "seconds of set-up",
    "total_seconds": "seconds, with set-up",
    "final": "final metric",
}
