name: regression-orders
description: Orders of rows, and the exact sparse step. For `kbench check`.
repetitions: 2
problem: {generator: uniform, m: 60, n: 12, low: -0.5, nonzeros: 3}
solvers:
  - {method: composed, select: [uniform, cyclic, shuffled, shuffled_once, halton, sobol, golden, proportional]}
  - {method: composed, label: weighted, select: weighted, probabilities: probabilities.txt}
  - {method: sparse_kaczmarz, step: exact}
stop: {tol: 1e-8, check_every: 1}
