name: feasibility-correlated
description: SKM on a correlated system. Time and iterations against the sample size; Haddock, De Loera and Needell.
repetitions: 3
# The authors' generator is not known; this one is our choice.
problem: {generator: feasibility, kind: correlated, m: 10000, n: 100, xi: 0}
solvers:
  - {method: skm, beta: [1, 3, 10, 30, 100, 300, 1000, m], omega: [1, 1.2, 1.4, 1.6, 1.8]}
stop: {metric: violation, tol: 2^-14, max_epochs: 20000, exact: true}
record: {history: sparse}
report:
  title: To a violation of 2^-14
  tables:
    - {name: seconds, rows: omega, columns: beta, values: total_seconds}
    - {name: iterations, rows: omega, columns: beta, values: iterations}
  figures:
    - {kind: sweep, name: seconds, x: beta, y: total_seconds}
    - {kind: sweep, name: iterations, x: beta, y: iterations}
paper:
  source: "Haddock et al., SKM for feasibility"
  observations:
    - {says: The time is least at a β between 1 and m, test: least_inside, quantity: total_seconds, over: beta}
    - {says: SKM reaches the feasible set, test: converges}
