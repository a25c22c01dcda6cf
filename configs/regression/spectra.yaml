name: regression-spectra
description: Given singular values, and nonuniform sampling. For `kbench check`.
repetitions: 2
problem:
  - {generator: spectrum, m: 40, n: 8, singular_values: [5, 4, 2, 2, 1]}
  - {generator: bandlimited, m: 70, r: 5}
solvers: [rk, kaczmarz]
stop: {tol: 1e-8, check_every: 1}
