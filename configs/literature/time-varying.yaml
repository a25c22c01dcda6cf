name: literature-time-varying
description: Quantile Kaczmarz under noise and corruption that change at each look. In the shape of jamiehadd/Kacz4TimeVarying.
repetitions: 3
problem: {generator: gaussian, m: 5000, n: 100, unit_rows: true, noise: 1e-5, corrupted: [1e-3, 0.05], redrawn: true}
solvers: [{method: quantile, quantile: [0.5, 0.8]}, rk]
stop: {metric: error, tol: 0, max_iter: 10000}
report: {values: error, figures: [{x: iterations}]}
