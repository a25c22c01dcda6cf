name: nonlinear-figure1-numpy
description: The times of Figure 1 in NumPy, which is nearer to Zhang, Bao, Li and Wang's MATLAB.
implementation: numpy
repetitions: 3
problem:
  - {generator: exponential, m: 5000, label: Problem 1}
  - {generator: powell, m: 9996, label: Problem 2}
solvers:
  - {method: nrk, label: NRK}
  - {method: nurk, label: NURK}
  - {method: nskm, label: "NSKM, β = 10", beta: 10}
  - {method: nskm, label: "NSKM, β = 50", beta: 50}
  - {method: nskm, label: "NSKM, β = 100", beta: 100}
stop: {metric: rse, tol: 1e-4, max_iter: 500000, check_every: 100}
report:
  title: To a relative squared error of 1e-4
  values: [iterations, total_seconds]
  figures:
    - {name: figure1, title: Against time, x: total_seconds, xscale: log}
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
      expected: A NumPy step with a sample costs several times as much as one without. On Problem 1 that outweighs the steps saved.
