name: literature-sparse-averaging
description: Sparse Kaczmarz with averaged steps. In the shape of tondji/rbka.
repetitions: 10
problem: {generator: gaussian, m: 100, n: 200, nonzeros: 10, fixed: true}
solvers:
  - rk
  - sparse_kaczmarz
  - {method: composed, label: averaged, size: 11, step: averaged, omega: [1, 8], map: soft}
stop: {metric: relative_error, tol: 1e-12, max_iter: 6000, check_every: 1}
record: {track: [residual, support]}
report: {values: [relative_error, support], figures: [{x: iterations}, {x: iterations, y: residual}]}
