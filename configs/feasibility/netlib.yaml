name: feasibility-netlib
description: SKM on ten Netlib linear programs. It needs the lp extra, and their MPS files under KBENCH_DATA.
optional: true
repetitions: 3
# The bounds, tolerances, relaxations and sample sizes are those of De Loera, Haddock and Needell's scripts.
problem:
  - {generator: lp, path: netlib/adlittle.mps, objective_bound: 230000, let: {goal: 1e-2, relaxation: 1.2, sample: 30}}
  - {generator: lp, path: netlib/agg.mps, objective_bound: -3.59e7, let: {goal: 1e-2, relaxation: 1, sample: 100}}
  - {generator: lp, path: netlib/bandm.mps, objective_bound: -150, let: {goal: 1e-2, relaxation: 1.2, sample: 100}}
  - {generator: lp, path: netlib/blend.mps, objective_bound: -30, let: {goal: 1e-3, relaxation: 1.6, sample: 250}}
  - {generator: lp, path: netlib/brandy.mps, objective_bound: 1600, let: {goal: 5e-2, relaxation: 1, sample: 20}}
  - {generator: lp, path: netlib/degen2.mps, objective_bound: -1400, let: {goal: 1e-2, relaxation: 1.4, sample: 100}}
  - {generator: lp, path: netlib/finnis.mps, objective_bound: 180000, let: {goal: 5e-2, relaxation: 1, sample: 50}}
  - {generator: lp, path: netlib/recipe.mps, objective_bound: -260, let: {goal: 2e-3, relaxation: 1.2, sample: 30}}
  - {generator: lp, path: netlib/scorpion.mps, objective_bound: 1900, let: {goal: 5e-3, relaxation: 1.6, sample: 200}}
  - {generator: lp, path: netlib/stocfor1.mps, objective_bound: -41000, let: {goal: 1e-1, relaxation: 1.4, sample: 50}}
solvers:
  - {method: skm, label: SKM, omega: relaxation, beta: sample}
stop: {metric: relative_violation, tol: goal, max_iter: 2e7, check_every: 20, exact: true}
report:
  title: To each problem's relative violation
  rows: problem
  values: [iterations, total_seconds, final]
paper:
  source: "Haddock et al., SKM for feasibility"
  observations:
    - {says: SKM reaches its tolerance, test: converges}
