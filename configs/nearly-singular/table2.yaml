name: nearly-singular-table2
description: Ke and Luo, Table 2. CD, KaCD and KaACD on a tridiagonal matrix of order 3.
repetitions: 11
problem:
  generator: tridiagonal
  eps: &eps [1/5, 1/5^2, 1/5^3, 1/5^4]
  solution: uniform  # the paper does not state b
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max}
  - {method: kacd, label: KaCD}
  - {method: kaacd, label: KaACD}
stop: {tol: 1e-6, max_iter: 2e7, check_every: 1}
report:
  title: Sweeps to a relative residual of 1e-6 on the tridiagonal matrix
  tables:
    - {name: table2, rows: solver, columns: eps, values: iterations}
