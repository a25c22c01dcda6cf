name: literature-weighted-rk
description: Quantile methods on a corrupted system. In the shape of jamiehadd/GWRK.
repetitions: 3
problem: {generator: gaussian, m: 1000, n: 50, corrupted: 0.2, fixed: true}
solvers: [{method: quantile, quantile: [0.5, 0.7, 0.9]}, rk]
stop: {metric: error, tol: 1e-6, max_iter: 10000, check_every: 1}
