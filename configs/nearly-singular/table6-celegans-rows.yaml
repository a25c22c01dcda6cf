name: nearly-singular-table6-celegans-rows
description: The row methods on the collection's network matrix. It comes from KBENCH_DATA or by download; Ke and Luo, Table 6.
# The paper gives neither its 50 rows nor b. We take the first 50, and b = Ax for a Gaussian x.
optional: true
repetitions: 9
problem:
  generator: suitesparse
  id: Arenas/celegans_metabolic  # the only matrix of order 453 in the collection
  independent_rows: 50
  shrink: 5
  eps: &eps [1/2, 1/2^2, 1/2^3, 1/2^4, 1/2^5, 1/2^6]
solvers:
  - {method: ark, label: ARK, stop: {check_every: 50}}
  - {method: rrk, label: RRK, stop: {check_every: 5}}
stop: {tol: 1e-6, max_epochs: 2e6}
report:
  title: Sweeps to a relative residual of 1e-6, five singular values scaled by eps
  tables:
    - {name: table6, rows: solver, columns: eps, values: sweeps}
  figures:
    - {kind: convergence}
    - {kind: sweep, x: eps, y: sweeps}
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  instead_of: nearly-singular-table6
  quantity: sweeps
  setup: inferred
  tolerance: spread  # the paper has one right-hand side
  published:
    - {where: {solver: ARK}, values: [609, 1098, 2262, 4509, 9309, 13413],
       expected: "With the stated convexity parameter δmin, ARK is about 4 times as fast as published. With δmin / m it is within 20% of the published values at ε = 1/2, 1/8 and 1/32."}
    - {where: {solver: RRK}, values: [1207, 3714, 13642, 52789, 210342, 884266],
       expected: "Our medians are within 22% of the published values. Our spread is narrower than that, as it comes only from b and the shuffling; the paper's 50 rows are not known."}
  claims:
    - {says: The counts of ARK and RRK grow as ε falls, place: Section 6.3, test: grows, over: eps}
