name: nearly-singular-table4
description: A random 50 x 800 matrix near rank 40. Ke and Luo, Table 4, case (b).
repetitions: 3
# The paper does not say how it drew its matrices, so the counts differ; its claims can be tested.
problem:
  generator: nearly_singular
  m: 50
  n: 800
  rank: 40
  eps: &eps [1/3, 1/3^2, 1/3^3, 1/3^4, 1/3^5]
# The paper's rho is 0.9 times its formula (52). That is negative here, and `bound` cuts it off at 0.
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max, stop: {check_every: 10}}
  - {method: kacd, label: KaCD}
  - {method: kaacd, label: KaACD, rho: bound}
  - {method: kaacd, label: "KaACD, kbench's ρ"}
stop: {tol: 1e-6, max_iter: 2e7, check_every: 1}
report:
  title: Sweeps to a relative residual of 1e-6 in case (b)
  tables:
    - {name: table4, rows: solver, columns: eps, values: iterations}
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  setup: unknown
  published:
    - {where: {solver: CD}, values: [182, 541, 2820, 16141, 60767]}
    - {where: {solver: KaCD}, values: [172, 477, 1571, 1594, 1588]}
    - {where: {solver: KaACD}, values: [79, 140, 239, 242, 239]}
  claims:
    - says: The counts of KaCD and KaACD do not depend on ε
      place: Section 6.2
      test: level
      where: {solver: [KaCD, KaACD]}
      over: eps
      factor: 1.5
      expected: The counts rise at the largest ε, and only then level off. So do those of the paper's own Tables 4 and 5.
    - {says: CD's count grows as ε falls, place: Section 6.2, test: grows, where: {solver: CD}, over: eps}
    - {says: KaACD needs fewer iterations than KaCD, place: Section 6.2, test: less, where: {solver: KaACD}, than: {solver: KaCD}}
  observations:
    - {says: KaCD and KaACD level off at the three smallest ε, test: level, where: {solver: [KaCD, KaACD]}, over: eps, last: 3, factor: 1.5}
