name: literature-generalized-extended
description: A sparse solution under noise that is outside the range. In the shape of MaxiWk/Generalized-extended-Kaczmarz.
repetitions: 5
problem: {generator: spectrum, m: 400, n: 200, rank: 100, condition: 10, nonzeros: 10, noise: 5, orthogonal: true}
solvers: [rek, {method: composed, label: sparse RK, select: uniform, map: soft, threshold: 5}]
stop: {metric: relative_error, tol: 0, max_iter: 50000}
record: {track: [normal_residual]}
report: {values: [relative_error, normal_residual], figures: [{x: iterations}, {x: iterations, y: normal_residual}]}
