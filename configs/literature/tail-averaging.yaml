name: literature-tail-averaging
description: Three cures for the horizon of a noisy system. In the shape of eepperly/Randomized-Kaczmarz-with-Tail-Averaging.
repetitions: 3
problem: {generator: gaussian, m: 100000, n: 25, noise: 0.2}
solvers: [rk, rka, {method: composed, label: underrelaxed, decay: 0.5}, {method: tark, burn_in: 1000}]
stop: {metric: relative_error, tol: 0, max_epochs: 1}
report: {values: relative_error, figures: [{x: evaluations, xscale: log}]}
