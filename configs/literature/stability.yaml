name: literature-stability
description: The accuracy that plain and accelerated steps attain. In the shape of alexxue99/Kaczmarz-stability.
problem: {generator: spectrum, m: 60, n: 60, condition: 100, decay: [polynomial, exponential, harmonic], planted: true}
solvers: [rk, ark, direct]
stop: {metric: relative_error, tol: 0, max_iter: 5e6}
report: {values: relative_error, figures: [{x: iterations, xscale: log}]}
