name: literature-independent-noise
description: Block Bregman-Kaczmarz under noise that is new at each look. In the shape of tondji/abk.
repetitions: 5
problem: {generator: gaussian, m: 2000, n: 100, nonzeros: 10, noise: 0.01, redrawn: true}
solvers:
  - {method: composed, label: fixed step, select: partition, size: 10, draw_by: spectral, step: gradient, map: soft}
  - {method: composed, label: shrinking step, select: partition, size: 10, draw_by: spectral, step: gradient, map: soft,
     decay: 1, delay: 1000}
stop: {metric: relative_error, tol: 0, max_iter: 20000}
report: {values: relative_error, figures: [{x: iterations}]}
