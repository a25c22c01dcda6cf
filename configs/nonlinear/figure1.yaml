name: nonlinear-figure1
description: NSKM for several sample sizes, against NRK. Zhang, Bao, Li and Wang, Figure 1.
repetitions: 10
problem:
  - {generator: exponential, m: 5000, label: Problem 1}
  - {generator: powell, m: 9996, label: Problem 2}
solvers:
  - {method: nrk, label: NRK, residuals: fresh}
  - {method: nrk, label: "NRK, updated residuals"}
  - {method: nurk, label: NURK}
  - {method: nskm, label: "NSKM, β = 10", beta: 10}
  - {method: nskm, label: "NSKM, β = 50", beta: 50}
  - {method: nskm, label: "NSKM, β = 100", beta: 100}
  - {method: nskm, label: "NSKM, β = 1000", beta: 1000}
# The paper plots time against the tolerance, which is this curve with its axes exchanged.
stop: {metric: rse, tol: 1e-4, max_iter: 500000, exact: true}
report:
  title: To a relative squared error of 1e-4
  rows: solver
  columns: problem
  values: [iterations, evaluations, total_seconds]
  figures:
    - {name: figure1, title: Against time, x: total_seconds, xscale: log}
    - {name: evaluations, title: Against evaluations of single equations, x: evaluations, xscale: log}
paper:
  source: "Zhang et al., nonlinear SKM"
  claims:
    - says: NSKM with β = 10, 50 or 100 takes less time than NRK
      place: Section 4.1
      test: less
      quantity: total_seconds
      where: &middling {solver: ["NSKM, β = 10", "NSKM, β = 50", "NSKM, β = 100"]}
      than: {solver: NRK}
    - says: NSKM with β = 10, 50 or 100 takes less time than NURK
      place: Section 4.1
      test: less
      quantity: total_seconds
      where: *middling
      than: {solver: NURK}
      expected: Compiled, a step costs about as much as its evaluations, and NSKM evaluates more equations in all.
  observations:
    - {says: NSKM evaluates fewer equations than NRK, test: less, quantity: evaluations, where: *middling, than: {solver: NRK}}
    - {says: NSKM takes less time than NRK with updated residuals, test: less, quantity: total_seconds, where: *middling, than: {solver: "NRK, updated residuals"}}
