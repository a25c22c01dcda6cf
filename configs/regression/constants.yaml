name: regression-constants
description: The nonlinear system whose constants are known. For `kbench check`.
repetitions: 2
problem: {generator: sine, m: 12, n: 3}
solvers: [{method: nskm, beta: 3}, {method: nrk, residuals: fresh}]
stop: {tol: 1e-8, check_every: 1}
record: {track: [error]}
