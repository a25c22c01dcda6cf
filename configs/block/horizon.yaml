name: block-horizon
description: With noise in b the error stalls. It stays under the convergence horizon of Needell and Tropp, Theorem 1.2.
repetitions: 100
problem: {generator: sphere, m: 300, n: 100, solution: ones, noise: [1e-6, 1e-3], fixed: true}
solvers:
  - {method: rk, label: simple}
  - {method: block, label: block, partition: contiguous, blocks: 10}
stop: {metric: error, tol: 0, max_epochs: 150}
record: {theory: true}
report:
  title: The distance from the least-squares solution after 150 epochs
  values: final
  figures:
    - {name: horizon, title: The errors beside Theorem 1.2, x: epochs, band: minmax, theory: true}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  claims:
    - {says: The mean errors are under their bounds, place: Theorem 1.2, test: under_bound}
