name: nearly-singular-table6-celegans
description: The coordinate methods on the collection's network matrix. It comes from KBENCH_DATA or by download; Ke and Luo, Table 6.
# The paper gives neither its 50 rows, nor b, nor the rows of A0. This choice was the best of 48 that were compared
# with the published rows of KaCD and KaACD, with no values held out. Those two rows are therefore fitted.
optional: true
repetitions: 19
problem:
  generator: suitesparse
  id: Arenas/celegans_metabolic  # the only matrix of order 453 in the collection
  independent_rows: 50
  shrink: 5
  threshold: 1e-12  # so that b = A A^T y, for a Gaussian y
  eps: &eps [1/2, 1/2^2, 1/2^3, 1/2^4, 1/2^5, 1/2^6]
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max, stop: {check_every: 10}}
  - method: kacd
    label: KaCD
    split: &a0 [0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 18, 19, 20, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32,
                33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49]
  - {method: kaacd, label: KaACD, split: *a0, rho: bound}
  - {method: kaacd, label: "KaACD, kbench's ρ", split: *a0}
  - {method: acdm, label: ACDM, stop: {check_every: 50}}
stop: {tol: 1e-6, max_epochs: 2e6, check_every: 1}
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
    - {where: {solver: CD}, values: [577, 1343, 2266, 8583, 14198, 17319],
       expected: "With the stated ω, CD takes 6 to 16 times the published sweeps. With ω = 1 it is within a factor of 3 of them."}
    - {where: {solver: KaCD}, values: [409, 389, 398, 411, 370, 368], setup: fitted}
    - {where: {solver: KaACD}, values: [150, 164, 171, 177, 168, 173], setup: fitted}
    - {where: {solver: ACDM}, values: [946, 2418, 5804, 9618, 13608, 30523],
       expected: "With the stated convexity parameter, ACDM is 7 to 40 times as fast as published. We have not found why."}
  claims:
    - says: The counts of KaCD and KaACD do not depend on ε
      place: Section 6.3
      test: level
      where: {solver: [KaCD, KaACD]}
      over: eps
      factor: 1.5
    - {says: The counts of CD and ACDM grow as ε falls, place: Section 6.3, test: grows, where: {solver: [CD, ACDM]}, over: eps}
    - {says: KaACD needs fewer iterations than KaCD, place: Section 6.3, test: less, where: {solver: KaACD}, than: {solver: KaCD}}
