name: row-orders-greedy
description: Greedy randomized Kaczmarz on the survey's 4000 x 1000 system.
repetitions: 10
problem: {generator: gaussian, m: 4000, n: 1000, planted: true, fixed: true}
solvers: [grk]
stop: {metric: error, tol: 1e-4, check_every: 1}
paper:
  source: Ferreira, Acebrón and Monteiro, survey of row-action methods
  statistic: mean
  tolerance: 0.1  # as for the other means of this paper
  published: [{values: 7458}]
