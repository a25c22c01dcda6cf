description: A first run, in a few seconds. Plain and kernel-augmented methods on a system that nears singularity.
repetitions: 5
problem:
  generator: nearly_singular
  m: 30
  n: 200
  rank: 25
  eps: [1/5, 1/5^2, 1/5^3]
solvers:
  - {method: cd, label: CD}
  - {method: kacd, label: KaCD}
  - {method: kaacd, label: KaACD}
stop: {tol: 1e-6, max_iter: 500000, check_every: 1}
report:
  title: Sweeps to a relative residual of 1e-6
  rows: solver
  columns: eps
  values: iterations
