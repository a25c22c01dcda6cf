name: spaced-checks
description: Counts with the default spacing of checks, which follows the flops that a method reports.
repetitions: 2
plugins: [my_method.py]
problem:
  - {label: dense, generator: gaussian, m: 400, n: 40}
  - {label: sparse, generator: gaussian, m: 300, n: 60, row_nonzeros: 6}
solvers:
  - method: [kaczmarz, rk, rrk, cd, ark, acdm, kak, kacd, symkacd, kaacd, block, sda, skm, motzkin]
  - method: [lsqr, lsmr, cgmn, rek, grk, rka, quantile, heavy_ball, kaczmarz++, best_of_two, best_of_two_compiled]
stop: {metric: [residual, normal_residual], tol: 1e-7, max_iter: 50000}
