name: nearly-singular-table2
description: A tridiagonal matrix of order 3. CD, KaCD and KaACD; Ke and Luo, Table 2.
repetitions: 39
problem:
  generator: tridiagonal
  eps: &eps [1/5, 1/5^2, 1/5^3, 1/5^4]
  solution: uniform  # the paper does not state b
# The paper's rho is 0.9 times its formula (52). That is negative here, and `bound` cuts it off at 0.
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max}
  - {method: kacd, label: KaCD}
  - {method: kaacd, label: KaACD, rho: bound}
  - {method: kaacd, label: "KaACD, kbench's ρ"}
stop: {tol: 1e-6, max_iter: 2e7, check_every: 1}
report:
  title: Sweeps to a relative residual of 1e-6 on the tridiagonal matrix
  tables:
    - {name: table2, rows: solver, columns: eps, values: iterations}
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  setup: inferred
  tolerance: spread  # the paper has one right-hand side
  published:
    - {where: {solver: CD}, values: [1.0e3, 2.0e4, 4.5e5, 9.1e6]}
    - {where: {solver: KaCD}, values: [32, 37, 33, 33]}
    - {where: {solver: KaACD}, values: [20, 21, 20, 20]}
  claims:
    - says: The counts of KaCD and KaACD do not depend on ε
      place: Section 6.1
      test: level
      where: {solver: [KaCD, KaACD]}
      over: eps
      factor: 1.5
    - {says: CD's count grows as ε falls, place: Section 6.1, test: grows, where: {solver: CD}, over: eps}
    - {says: KaACD needs fewer iterations than KaCD, place: Section 6.1, test: less, where: {solver: KaACD}, than: {solver: KaCD}}
