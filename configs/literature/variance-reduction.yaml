name: literature-variance-reduction
description: Least squares with noise outside the range. In the shape of xiejx-math/VRRK.
repetitions: 5
problem: {generator: spectrum, m: 2000, n: 200, condition: 10, decay: log, noise: 0.1, orthogonal: true}
solvers: [rek, rgs]
stop: {metric: rse, tol: 0, max_epochs: 100}
report: {values: rse}
