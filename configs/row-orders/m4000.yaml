name: row-orders-m4000
description: Row steps under five orders, on 4000 Gaussian rows. The figures are from the authors' result files, in inesalfe/Review-Seq-Kaczmarz.
repetitions: 10
problem: {generator: gaussian, m: 4000, n: [50, 100, 200, 500, 750, 1000], planted: true, fixed: true}
solvers: {method: composed, select: [norm, uniform, cyclic, shuffled, sobol]}
stop: {metric: error, tol: 1e-4, check_every: 1}
report: {rows: n, columns: select, values: iterations}
paper:
  source: Ferreira, Acebrón and Monteiro, survey of row-action methods
  statistic: mean
  over: {n: [50, 100, 200, 500, 750, 1000]}
  # Fixed before any run. One run scatters by sqrt(2 / (n L)) for L = log(1e8 n), which is 4% at n = 50, and one
  # instance by 1% there and about 2.5% near m = 3n. Three standard errors of the difference of two means of 10 are
  # then 7 to 10%; of two single runs, as the cyclic order gives, 18%.
  tolerance: 0.1
  published:
    - {where: {select: norm}, values: [1081, 2305, 4873, 14489, 25892, 43024]}
    - {where: {select: uniform}, values: [1119, 2293, 4967, 14566, 25767, 42880]}
    - {where: {select: cyclic}, values: [1163, 2371, 4878, 12412, 20008, 29757], tolerance: 0.2}
    - {where: {select: shuffled}, values: [1091, 2219, 4684, 12629, 20651, 32665]}
    - {where: {select: sobol}, values: [1101, 2304, 4737, 12630, 20675, 32717]}
