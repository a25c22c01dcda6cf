name: row-orders-m2000
description: Row steps under five orders, on 2000 Gaussian rows. The figures are from the authors' result files, in inesalfe/Review-Seq-Kaczmarz.
repetitions: 10
problem: {generator: gaussian, m: 2000, n: [50, 100, 200, 500, 750], planted: true, fixed: true}
solvers: {method: composed, select: [norm, uniform, cyclic, shuffled, sobol]}
stop: {metric: error, tol: 1e-4, check_every: 1}
report: {rows: n, columns: select, values: iterations}
paper:
  source: Ferreira, Acebrón and Monteiro, survey of row-action methods
  statistic: mean
  over: {n: [50, 100, 200, 500, 750]}
  # Fixed before any run. One run scatters by sqrt(2 / (n L)) for L = log(1e8 n), which is 4% at n = 50, and one
  # instance by 1% there and about 2.5% near m = 3n. Three standard errors of the difference of two means of 10 are
  # then 7 to 10%; of two single runs, as the cyclic order gives, 18%.
  tolerance: 0.1
  published:
    - {where: {select: norm}, values: [1098, 2350, 5325, 20428, 49033]}
    - {where: {select: uniform}, values: [1094, 2341, 5324, 20536, 49084]}
    - {where: {select: cyclic}, values: [1163, 2409, 4892, 14831, 31172], tolerance: 0.2}
    - {where: {select: shuffled}, values: [1042, 2239, 4791, 15394, 35696]}
    - {where: {select: sobol}, values: [1127, 2289, 4799, 15675, 36597]}
