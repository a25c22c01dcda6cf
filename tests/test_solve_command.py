import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import plain
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import kbench

A, b = plain.system(30, 9)


@pytest.fixture(autouse=True)
def files(here):
    scipy.io.mmwrite("A.mtx", A, precision=17)
    np.savetxt("b.csv", b)


def said(result):
    return " ".join(result.output.split())


@pytest.mark.parametrize("suffix", ["npy", "mtx", "mat", "csv"])
@pytest.mark.parametrize("side", [b, np.column_stack([b, 1j * b - b])], ids=["one real", "two complex"])
def test_x_is_written_at_full_precision(cli, suffix, side):
    np.save("b.npy", side)
    told = said(cli("solve", "A.mtx", "b.npy", "-o", f"x.{suffix}", "--method", "direct"))
    assert_array_equal(kbench.read_matrix(f"x.{suffix}").squeeze(), kbench.solve(A, side, "direct").x)
    assert all(word in told for word in ("Matrix Market", "status converged", "residual", "time"))


def test_a_noisy_b_gets_its_least_squares_or_ridge_solution(cli):
    np.save("b.npy", noisy := b + np.cos(np.arange(30)))
    assert re.search("why .* inconsistent", said(cli("solve", "A.mtx", "b.npy", "-o", "x.npy")))
    assert_allclose(np.load("x.npy"), np.linalg.lstsq(A, noisy)[0])
    cli("solve", "A.mtx", "b.npy", "-o", "x.npy", "--ridge", 2, "--method", "rk", "--set", "omega=6/5", "--tol", 1e-11)
    assert_allclose(np.load("x.npy"), np.linalg.solve(A.T @ A + 2 * np.eye(9), A.T @ noisy))


def test_a_run_that_falls_short_exits_1_with_x_and_a_way_out(cli):
    command = "solve", "A.mtx", "b.csv", "--method", "lsqr"
    assert "--set x0=x.npy" in said(cli(*command, "-o", "x.npy", "--set", "max_iter=2", code=1))
    cli(*command, "-o", "y.npy", "--set", "x0=x.npy", "--set", "max_iter=0", code=1)
    assert_array_equal(np.load("y.npy"), kbench.solve(A, b, "lsqr", max_iter=2).x)


def test_pictures(cli, write):
    write("scan.yaml", "{generator: tomography, size: 8, angles: 20, noise: 0}")
    cli("solve", "scan.yaml", "-o", "x.tif")
    assert_allclose(np.asarray(Image.open("x.tif")).ravel(), kbench.generate("tomography", size=8).solution, atol=1e-5)
    cli("solve", "A.mtx", "b.csv", "-o", "x.png", "--shape", "1x9")
    assert_array_equal(np.argsort(np.asarray(Image.open("x.png"))[0]), np.argsort(np.linalg.lstsq(A, b)[0]))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("A.mtx b.csv -o b.csv", "is an input"),
        ("A.mtx b.csv -o link.mtx", "is an input"),
        ("A.mtx b.csv -o x.txt", "must be .npy"),
        ("A.mtx b.csv -o b.csv/x.npy", "cannot be written"),
        ("A.mtx -o x.npy", "holds no right-hand side"),
        ("A.mtx b.csv -o x.png --shape 2x4", "do not make 2 x 4"),
        ("A.mtx b.csv -o x.npy --set maxiter=3", "write max_iter"),
        ("A.mtx b.csv -o x.npy --method rkk", "did you mean 'rk'"),
        ("A.mtx b.csv -o x.npy --tol 1 --set tol=2", "given by --tol too"),
    ],
)
def test_bad_input_changes_no_file(cli, here, arguments, words):
    Path("link.mtx").symlink_to("A.mtx")
    before = {path: path.read_bytes() for path in here.iterdir()}
    assert words in said(cli("solve", *arguments.split(), code=2))
    assert {path: path.read_bytes() for path in here.iterdir()} == before


INTERRUPTED_IN_A_WRITE = """
import signal
from kbench.cli import progress, streams

progress.SECONDS_BETWEEN_LINES = 0, 0
signal.signal(signal.SIGINT, signal.default_int_handler)
write, sent = streams._Forgiving.write, []

def write_and_interrupt(self, data):
    if b"iterations, residual" in bytes(data) and not sent:
        sent.append(True)
        signal.raise_signal(signal.SIGINT)
    return write(self, data)

streams._Forgiving.write = write_and_interrupt
import kbench.__main__
"""


def test_an_interrupt_keeps_the_x_so_far_even_in_the_middle_of_a_progress_line():
    endless = "solve A.mtx b.csv -o x.npy --method rk --set omega=1e-12 --set max_iter=1e15".split()  # noqa: SIM905
    run = subprocess.run([sys.executable, "-c", INTERRUPTED_IN_A_WRITE, *endless], capture_output=True, text=True)
    assert run.returncode == 130 and "stopped" in run.stdout and "Stopping" in run.stderr, run.stderr
    assert 0 < np.linalg.norm(np.load("x.npy")) < 1


def test_a_problem_file_with_no_side_is_refused(cli, write):
    np.save("eye.npy", np.eye(3))
    write("p.yaml", "{generator: file, path: eye.npy}")
    assert "no right-hand side" in cli("solve", "p.yaml", "-o", "x.npy", code=2).output


@pytest.mark.parametrize(("condition", "is_warned"), [(10, False), (1e9, True)])
def test_it_says_how_far_x_can_be_trusted(cli, condition, is_warned):
    matrix = kbench.generate("spectrum", seed=0, m=80, n=20, condition=condition, decay="log").A
    np.save("A.npy", matrix * np.geomspace(1, 3, 20))
    np.save("b.npy", matrix @ np.ones(20))
    told = said(cli("solve", "A.npy", "b.npy", "-o", "x.npy", "--method", "lsqr"))
    estimate = float(re.search(r"condition about (\S+),", told)[1])
    assert_allclose(estimate, np.linalg.cond(matrix / np.linalg.norm(matrix, axis=0)), rtol=0.06)
    error = np.linalg.norm(np.load("x.npy") * np.geomspace(1, 3, 20) - 1) / np.sqrt(20)
    assert ("correct digit" in told) == is_warned == (error > 1e-3)


@pytest.mark.parametrize("rank", [12, 20])
def test_it_says_when_a_tall_system_has_many_solutions(cli, rank):
    rng = np.random.default_rng(0)
    np.save("A.npy", matrix := rng.standard_normal((80, rank)) @ rng.standard_normal((rank, 20)))
    np.save("b.npy", matrix @ np.ones(20))
    assert (f"rank {rank} of 20, so x is not unique" in said(cli("solve", "A.npy", "b.npy", "-o", "x.npy"))) == (
        rank < 20
    )


def test_a_plug_in_may_bring_the_metric(cli, write):
    write("mine.py", "import kbench\n@kbench.metric('worst')\ndef worst(p, x): return abs(p.residuals(x)).max()\n")
    told = said(cli("solve", "A.mtx", "b.csv", "-o", "x.npy", "--plugin", "mine.py", "--metric", "worst"))
    assert "stopped on worst" in told and abs(b - A @ np.load("x.npy")).max() <= 1e-8
