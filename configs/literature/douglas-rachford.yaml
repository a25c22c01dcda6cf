name: literature-douglas-rachford
description: Douglas-Rachford with no, fixed and adaptive momentum. In the shape of xiejx-math/AmRDR.
repetitions: 5
problem:
  - {generator: spectrum, m: 500, n: 100, rank: 90, condition: 10, decay: harmonic}
  - {generator: uniform, m: 500, n: 100, low: [0.3, 0.6]}
solvers:
  - rk
  - {method: rdr, momentum: [0, 0.3]}
  - {method: composed, label: adaptive, size: 2, step: reflection, extrapolate: adaptive_momentum}
stop: {metric: rse, tol: 1e-12, exact: true}
report: {values: [evaluations, total_seconds]}
