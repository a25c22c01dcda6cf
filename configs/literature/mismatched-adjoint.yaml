name: literature-mismatched-adjoint
description: Randomized Kaczmarz beside its proven rate. In the shape of dirloren/rkma.
repetitions: 3
problem: {generator: gaussian, m: 500, n: 200}
solvers: [rk]
stop: {metric: error, tol: 0, max_iter: 20000}
record: {track: [residual], theory: true}
report: {values: [error, residual], figures: [{x: iterations, theory: true}, {x: iterations, y: residual}]}
