"""How names and users' text are shown, in tables and figures alike."""

import re

SYMBOLS = {"eps": "ε", "omega": "ω", "beta": "β", "xi": "ξ", "delta": "δ", "rho": "ρ", "kappa": "κ"}
SYMBOLS |= {"alpha": "α", "theta": "θ"}


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


COST_LABELS = {
    "seconds": "seconds excluding set-up",
    "setup_flops": "set-up flops",
    "total_flops": "flops including set-up",
    "setup_seconds": "set-up seconds",
    "total_seconds": "seconds including set-up",
    "cpu_seconds": "CPU seconds including set-up",
    "final": "final metric",
    "psnr": "PSNR (dB)",
    "ssim": "SSIM",
    "speedup": "speed-up",
}
METRIC_LABELS = {
    "residual": "relative residual",
    "normal_residual": "normal residual",
    "error": "error ‖x − x*‖",
    "b_error": "error in the B-norm",
    "distance": "distance to the feasible set",
    "rse": "relative squared error",
    "support": "number of support errors",
}
SHORT_LABELS = {"total_seconds": "total seconds", "total_flops": "total flops", "rse": "RSE", "psnr": "PSNR"}
SHORT_LABELS |= {
    "setup_seconds": "set-up seconds",
    "setup_flops": "set-up flops",
    "ssim": "SSIM",
    "speedup": "speed-up",
    "cpu_seconds": "CPU seconds",
    "success_rate": "success rate",
}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_powers(text: str) -> str:
    """1/3^2 becomes 1/3²."""
    return re.sub(r"(?<=\d)\^(-?\d+)(?![\d.^])", lambda found: found[1].translate(SUPERSCRIPTS), text)


def limit_text(iterations: float | None, epochs: float | None, seconds: float | None) -> str:
    limits = (iterations, "iterations"), (epochs, "epochs"), (seconds, "seconds")
    return " or ".join(f"{count:,.10g} {unit}" for count, unit in limits if count is not None)


def label_of(quantity: str) -> str:
    return (COST_LABELS | METRIC_LABELS).get(quantity, quantity.removeprefix("info.").replace("_", " "))


def tolerance_text(tol: float) -> str:
    mantissa, exponent = f"{tol:e}".split("e")
    return f"{tol:g}" if 0.1 <= tol < 1e3 else f"{float(mantissa):g}e{int(exponent)}"


def shortened(text: str) -> str:
    """0.833333333333, as a program's sweep has it, becomes 0.833333."""
    return (
        f"{float(text):.6g}"
        if re.fullmatch(r"-?\d+\.\d{9,}(e[-+]\d+)?", text) and len(text.strip("-0.")) >= 11
        else text
    )
