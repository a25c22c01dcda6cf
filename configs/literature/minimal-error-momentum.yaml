name: literature-minimal-error-momentum
description: Sparse Kaczmarz with an exact step, or with momentum. In the shape of MaxiWk/Minimal-error-momentum-Bregman-Kaczmarz.
repetitions: 20
problem: {generator: gaussian, m: 200, n: 500, nonzeros: 10}
solvers:
  - {method: sparse_kaczmarz, threshold: 5, step: [plain, exact]}
  - {method: composed, label: momentum, map: soft, threshold: 5, extrapolate: heavy_ball, momentum: [0.5, 0.9]}
stop: {tol: 0, max_iter: 1500}
report: {values: residual, figures: [{x: iterations}]}
