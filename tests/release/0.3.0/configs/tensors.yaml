name: regression-tensors
description: The methods for tensor systems. For `kbench check`.
repetitions: 2
problem:
  - {generator: tensor, m: 40, n: 8, k: 3, p: [4, 5]}
  - {generator: deblurring, size: 8, sigma: 0.4}
solvers: [trk, trek, {method: trebk, size: 3}, {method: tregbk, size: 3}, lsqr, direct]
stop: {metric: relative_error, tol: 1e-6, check_every: 1}
