name: nonlinear-table1
description: Zhang, Bao, Li and Wang, Table 1. The exponential system with Gaussian inequalities.
repetitions: 10
problem:
  generator: exponential
  m: &m [3000, 5000, 7000, 9000]
  constraints:
    kind: inequality
    count: [300, 500, 1000]
solvers:
  - {method: psgd, label: PSGD, step: 6}  # the paper does not state its step
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: 1e-3, max_iter: 500000, check_every: 1}
report:
  title: Iterations and seconds to a relative squared error of 1e-3
  tables:
    - {name: table1, rows: [count, solver], columns: m, values: {IT: iterations, CPU: seconds}}
  figures:
    - {kind: sweep, name: iterations, x: m}
    - {kind: convergence, x: iterations, where: {count: 300}}
