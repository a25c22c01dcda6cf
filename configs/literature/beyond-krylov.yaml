name: literature-beyond-krylov
description: Kernel ridge regression against Krylov methods. In the shape of EdwinYang7/kaczmarz-plusplus.
repetitions: 3
problem:  # 200 Gaussian points stand in for the paper's data sets
  - {generator: kernel_ridge, path: points.csv, kernel: [gaussian, laplacian], gamma: 0.1, ridge: 0.1}
solvers: [kaczmarz++, cg, gmres]
stop: {tol: 1e-6, max_epochs: 3000, check_every: 1}
report: {values: total_flops, figures: [{x: flops}]}
