name: literature-doubly-noisy
description: Noise in both A and b. In the shape of SoumiaBouch/doubly_Noisy_Randomized_Kaczmarz.
repetitions: 5
problem: {generator: spectrum, m: 500, n: 300, decay: linear, planted: true, matrix_noise: [0, 0.01], noise: [0, 0.01]}
solvers: [rk]
stop: {metric: error, tol: 0, max_iter: 200000}
report: {rows: matrix_noise, columns: noise, values: error, figures: [{x: iterations, panels: []}]}
