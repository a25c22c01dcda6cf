name: nearly-singular-table1
description: Two nearly parallel lines. Kaczmarz and KaK; Ke and Luo, Table 1.
# The paper states neither x* nor omega. These choices give its counts to every printed digit.
problem:
  generator: two_lines
  eps: &eps [1/5, 1/5^2, 1/5^3, 1/5^4]
  solution: ones
solvers:
  - {method: kaczmarz, label: Kaczmarz}
  - {method: kak, label: KaK, omega: 2 / (1 + delta_max)}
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
    - {where: {solver: Kaczmarz}, values: [4.1e2, 1.0e4, 2.5e5, 6.3e6]}
    - {where: {solver: KaK}, values: [16, 16, 16, 16]}
  claims:
    - {says: KaK is level in eps, test: level, where: {solver: KaK}, over: eps, factor: 1.5}
    - {says: Kaczmarz's method keeps growing, test: grows, where: {solver: Kaczmarz}, over: eps}
