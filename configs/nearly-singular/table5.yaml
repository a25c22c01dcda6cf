name: nearly-singular-table5
description: A random 30 x 5000 matrix near rank 20. Ke and Luo, Table 5, case (c).
repetitions: 3
# The paper does not say how it drew its matrices, so the counts differ; its claims can be tested.
problem:
  generator: nearly_singular
  m: 30
  n: 5000
  rank: 20
  eps: &eps [1/3^2, 1/3^3, 1/3^4, 1/3^5, 1/3^6]
# The paper's rho is 0.9 times its formula (52). That is negative here, and `bound` cuts it off at 0.
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max, stop: {check_every: 10}}
  - {method: kacd, label: KaCD}
  - {method: kaacd, label: KaACD, rho: bound}
  - {method: kaacd, label: "KaACD, kbench's ρ"}
stop: {tol: 1e-6, max_iter: 2e7, check_every: 1}
report:
  title: Sweeps to a relative residual of 1e-6 in case (c)
  tables:
    - {name: table5, rows: solver, columns: eps, values: iterations}
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  setup: unknown
  published:
    - {where: {solver: CD}, values: [85, 360, 1843, 12983, 56771]}
    - {where: {solver: KaCD}, values: [97, 310, 979, 907, 903]}
    - {where: {solver: KaACD}, values: [49, 109, 179, 176, 176]}
  claims:
    - says: The counts of KaCD and KaACD do not depend on ε
      place: Section 6.2
      test: level
      where: {solver: [KaCD, KaACD]}
      over: eps
      factor: 1.5
    - {says: CD's count grows as ε falls, place: Section 6.2, test: grows, where: {solver: CD}, over: eps}
    - {says: KaACD needs fewer iterations than KaCD, place: Section 6.2, test: less, where: {solver: KaACD}, than: {solver: KaCD}}
  observations:
    - {says: KaCD and KaACD level off at the three smallest ε, test: level, where: {solver: [KaCD, KaACD]}, over: eps, last: 3, factor: 1.5}
