name: nearly-singular-table1
description: Two nearly parallel lines. Kaczmarz and KaK; Ke and Luo, Table 1.
# The paper states neither x* nor the table's omega. KaK's first omega is fitted: it gives the published 16.
# The other rows have the values that the paper uses elsewhere, and the omega* of its formula (44), for rows of equal length.
problem:
  generator: two_lines
  eps: &eps [1/5, 1/5^2, 1/5^3, 1/5^4]
  solution: ones
solvers:
  - {method: kaczmarz, label: Kaczmarz}
  - {method: kak, label: KaK, omega: 2 / (1 + delta_max)}
  - {method: kak, label: "KaK, ω = 1", omega: 1}
  - {method: kak, label: "KaK, ω = 2/δmax", omega: 2 / delta_max}
  - {method: kak, label: "KaK, ω of Section 6"}
  - {method: kak, label: "KaK, ω*", omega: 2 / (2 + 4 * delta_max + 2 * sigma_max * m / frobenius^2)}
stop: {tol: 1e-7, max_iter: 2e7, check_every: 1}
record:
  facts: {condition: sigma_max / sigma_min}
report:
  title: Sweeps to a relative residual of 1e-7 on two lines
  tables:
    - {name: table1, rows: solver, columns: eps, values: iterations, facts: [condition]}
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  tolerance: 0.05  # the paper prints two digits
  published:
    - {where: {solver: Kaczmarz}, quantity: condition, values: [10, 50, 250, 1.25e3], setup: stated}
    - {where: {solver: Kaczmarz}, values: [4.1e2, 1.0e4, 2.5e5, 6.3e6], setup: inferred}
    - {where: {solver: KaK}, values: [16, 16, 16, 16], setup: fitted}
  claims:
    - {says: KaK's count does not depend on ε, place: Table 1, test: level, where: {solver: KaK}, over: eps, factor: 1.5}
    - {says: Kaczmarz's count grows as ε falls, place: Section 1.1, test: grows, where: {solver: Kaczmarz}, over: eps}
  observations:
    - says: With each ω that the paper names, KaK's count varies by less than a factor of 2
      test: level
      where: {solver: ["KaK, ω = 1", "KaK, ω = 2/δmax", "KaK, ω of Section 6", "KaK, ω*"]}
      over: eps
      factor: 2
