name: sparse-recovery-residuals
description: Sparse Kaczmarz with plain and exact steps, at fixed steps. The figures are from the authors' result file, in MaxiWk/Minimal-error-momentum-Bregman-Kaczmarz.
repetitions: 200
problem: {generator: gaussian, m: 200, n: 500, nonzeros: 10}
solvers: {method: sparse_kaczmarz, threshold: 5, step: [plain, exact]}
stop: {tol: 0, max_iter: 1500}
report: {values: residual}
paper:
  source: Minimal-error momentum Bregman-Kaczmarz, arXiv:2307.15435
  statistic: mean
  quantity: residual
  at: [100, 300, 500, 1000, 1500]
  # Fixed before any run: three standard errors of the difference between the paper's mean of 50 and ours of 200,
  # which is 3.35 times the standard error of a mean of 50 in an independent trial. 1% where x is still zero.
  published:
    - {where: {step: plain}, values: [1, 1, 1, 0.969, 0.869], tolerance: [0.01, 0.01, 0.01, 0.031, 0.082]}
    - {where: {step: exact}, values: [0.674, 0.204, 0.0740, 0.0174, 0.0087], tolerance: [0.14, 0.24, 0.34, 0.61, 0.56]}
