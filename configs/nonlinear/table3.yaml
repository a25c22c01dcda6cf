name: nonlinear-table3
description: Zhang, Bao, Li and Wang, Table 3. The exponential system with correlated equalities.
repetitions: 10
problem:
  generator: exponential
  m: 5000
  constraints:
    kind: equality
    count: [300, 500, 1000]
    xi: &xi [0.1, 0.3, 0.5, 0.7, 0.9]
solvers:
  - {method: psgd, label: PSGD, step: 1}  # the paper does not state its step
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: 1e-4, max_iter: 500000, check_every: 1}
report:
  title: Iterations and seconds to a relative squared error of 1e-4
  tables:
    - {name: table3, rows: [count, solver], columns: xi, values: {IT: iterations, CPU: seconds}}
  figures:
    - {kind: sweep, name: iterations, x: xi}
    - {kind: convergence, x: iterations, where: {count: 300}}
