import numpy as np
import pytest

GOOD = {"problem": "{generator: gaussian, m: 20, n: 5}", "solvers": "[rk]", "stop": "{tol: 1e-6}"}


def config(**changes):
    return "".join(f"{key}: {value}\n" for key, value in (GOOD | changes).items() if value is not None)


def laughs():
    levels = ["a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]"]
    return "\n".join(levels + [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 10)}]" for k in range(1, 12)])


WIDE = str([k / 1000 for k in range(1, 1000)])
CASES = [
    (config(solvers="\n  - rk\n  - kaccd"), "4: solvers[1]: unknown method 'kaccd'; did you mean 'kacd'?"),
    (config(repetitons=3), "4: repetitons: unknown key 'repetitons'; did you mean 'repetitions'?"),
    (config(repetitions=0), "4: repetitions: expected a whole number at least 1, not 0"),
    (config(repetitions="[1, 2]"), "4: repetitions: expected a whole number"),
    (config(solvers=None), "'solvers' is missing"),
    (config(solvers="[3]"), "2: solvers[0]: expected the name of a method"),
    (config(solvers="[{omega: 1}]"), "2: solvers[0]: 'method' is missing"),
    (config(solvers="[rk, rk]"), "2: solvers[1]: another solver is called 'rk'"),
    (config(solvers="[{method: rk, omeg: 1}]"), "did you mean 'omega'?"),
    (config(solvers="[{method: rk, omega: 0,5}]"), "a comma ends a value"),
    (
        config(solvers="\n  - method: rk\n    omega:\n      - 1\n      - 3"),
        "6: solvers[0].omega: expected a number above 0",
    ),
    (config(solvers="[{method: rk, omega: [1, 1.0]}]"), "in the sweep twice"),
    (config(solvers="[{method: rk, omega: []}]"), "a sweep needs at least one value"),
    (config(solvers="[{method: rk, omega: 2 / delta_mx}]"), "did you mean 'delta_max'?"),
    (
        config(solvers="[{method: rk, omega: m}]"),
        "2: solvers[0].omega: expected a number above 0 and at most 2, not 20",
    ),
    (config(solvers="[{method: rk, omega: '__import__(\"os\")'}]"), "is not a number or arithmetic"),
    (config(solvers="[{method: rk, sampling: unifrom}]"), "did you mean 'uniform'?"),
    (config(solvers="[{method: kacd, split: 21}]"), "2: solvers[0].split: 21 leading rows"),
    (config(stop="{tol: 9^9^9}"), "3: stop.tol: '9^9^9' is too large"),
    (config(stop="{tol: 1/0}"), "divides by zero"),
    (config(stop="\n  tol: 1,5e-6"), "4: stop.tol: '1,5e-6' has a comma"),
    (config(stop="{max_iter: 2.5}"), "3: stop.max_iter: expected a whole number"),
    (config(stop="{metric: residul}"), "did you mean 'residual'?"),
    (config(stop="5"), "3: stop: expected a mapping"),
    (config(record="{track: [eror]}"), "4: record.track: "),
    (config() + "stop: {}\n", "4: the key 'stop' is given twice, first on line 3"),
    (config(problem="{generator: gausian}"), "1: problem: unknown generator 'gausian'"),
    (config(problem="nowhere"), "1: problem: unknown problem file 'nowhere'"),
    (config(problem="{generator: file}"), "'path' is missing"),
    (config(problem="{generator: file, path: god.npy}"), "god.npy: no such file; did you mean 'good.npy'?"),
    (config(problem="{generator: file, path: nan.npy}"), "nan.npy: the matrix has NaN at row 1, column 0"),
    (config(problem="{generator: file, path: good.npy, rhs: short.npy}"), "has 3 entries, but there are 2 rows"),
    (config(problem="{generator: gaussian, n: 3, solution: [1, 2]}"), "1: problem.solution: the vector has 2 entries"),
    (config(problem="{generator: gaussian, eps: 0.1}"), "1: problem.eps: has no effect"),
    (config(problem="{generator: gaussian, m: 1e9, n: 1e9}"), " GB; "),
    (
        config(problem=f"{{generator: two_lines, eps: {WIDE}}}", solvers=f"[{{method: rk, omega: {WIDE}}}]"),
        "998,001 cells",
    ),
    (config(repetitions="1e12"), "4: repetitions: this makes"),
    (config(report="{columns: epsilon}"), "4: report.columns: unknown parameter 'epsilon'"),
    (config(report="{figures: [{kind: sweeps}]}"), "4: report.figures[0].kind: expected"),
    (config(report="{figures: [{y: error}]}"), "add `record: {track: [error]}`"),
    (config(report="{figures: [{where: {solver: cd}}]}"), "no cell of the experiment"),
    (config(name="../outside"), "4: name: '../outside' cannot be used"),
    (config(name="baselines"), "4: name: kbench keeps its own files"),
    (config(seed="!!python/object:os.system x"), "4: tags such as"),
    ("problem:\n\tgenerator: gaussian\n", "2: a tab indents this line"),
    ("problem: [1, 2\nsolvers: a: b\n", "not valid YAML"),
    ("", "1: a config is a mapping"),
    ("a: " + "[" * 50 + "]" * 50, "nested more than"),
    ("a: &a [*a]", "no complete anchor"),
    (laughs(), "over 500,000 values"),
    ("#" * 2_000_001, "the limit is 2,000,000"),
]


@pytest.mark.parametrize(("text", "message"), CASES, ids=[message for _, message in CASES])
def test_bad_input_gets_one_message_and_starts_nothing(cli, write, here, text, message):
    np.save("good.npy", np.eye(2))
    np.save("nan.npy", [[1, 0], [np.nan, 1]])
    np.save("short.npy", np.ones(3))
    write("bad.yaml", text)
    (line,) = cli("run", "bad.yaml", code=2).output.splitlines()
    assert line.startswith("bad.yaml:")
    assert message in line
    assert not (here / "results").exists()


def test_an_error_in_a_problem_file_names_that_file(cli, write):
    write("shared.yaml", "generator: gaussian\nm: -1\n")
    write("c.yaml", config(problem="shared.yaml"))
    assert cli("run", "c.yaml", code=2).output.startswith("shared.yaml:2: problem.m: expected")


def test_no_config_runs_if_a_later_one_is_bad(cli, write, here):
    write("good.yaml", config())
    write("bad.yaml", config(solvers="[nope]"))
    cli("run", "good.yaml", "bad.yaml", code=2)
    assert not (here / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["quickstrat"], "did you mean 'quickstart'?"),
        (["missing.yaml"], "missing.yaml: no such file"),
        (["quickstart", "--set", "seed"], "KEY=VALUE"),
        (["quickstart", "--set", "problem.m=-1"], "--set problem.m: problem.m: expected a whole number"),
        (["quickstart", "--set", "solvers.7.omega=1"], "there are 3 entries"),
        (["quickstart", "--set", "solvers.kaccd.omega=1"], "did you mean"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    assert message in cli("run", *arguments, code=2).output
