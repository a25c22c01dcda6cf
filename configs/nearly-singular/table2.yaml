name: nearly-singular-table2
description: A tridiagonal matrix of order 3. CD, KaCD and KaACD; Ke and Luo, Table 2.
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
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  tolerance: 0.2  # the counts depend on b
  published:
    - {where: {solver: CD}, values: [1.0e3, 2.0e4, 4.5e5, 9.1e6]}
    - {where: {solver: KaCD}, values: [32, 37, 33, 33]}
    - {where: {solver: KaACD}, values: [20, 21, 20, 20]}
  claims:
    - {says: KaCD and KaACD are level in eps, test: level, where: {solver: [KaCD, KaACD]}, over: eps, last: 3, factor: 1.5}
    - {says: CD keeps growing, test: grows, where: {solver: CD}, over: eps}
    - {says: KaACD needs fewer iterations than KaCD, test: less, where: {solver: KaACD}, than: {solver: KaCD}}
