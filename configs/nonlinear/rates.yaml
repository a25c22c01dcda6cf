name: nonlinear-rates
description: The errors beside their proven rate, on a system with known constants. Zhang, Bao, Li and Wang, Theorems 1, 3 and 6.
repetitions: 30
# With no constraints, PSKM and APSKM are NSKM.
problem:
  - {generator: sine, label: unconstrained, m: 6, n: 2, fixed: true}
  - {generator: sine, label: constrained, m: 6, n: 2, constraints: {kind: inequality, count: 3}, fixed: true}
solvers:
  - {method: pskm, label: PSKM, beta: [1, 3]}
  - {method: apskm, label: APSKM, beta: [1, 3]}
stop: {metric: error, tol: 1e-8, check_every: 1}
record: {theory: true}
report:
  title: Steps to an error of 1e-8
  values: iterations
  statistic: mean
  figures:
    - {name: rates, title: The errors beside their bound, x: iterations, theory: true}
paper:
  source: "Zhang et al., nonlinear SKM"
  claims:
    - {says: NSKM's mean error is under its bound, place: Theorem 1, test: under_bound, where: {problem: unconstrained}}
    - {says: PSKM's mean error is under its bound, place: Theorem 3, test: under_bound, where: {problem: constrained, solver: PSKM}}
    - {says: APSKM's mean error is under its bound, place: Theorem 6, test: under_bound, where: {problem: constrained, solver: APSKM}}
