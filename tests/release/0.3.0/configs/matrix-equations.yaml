name: regression-matrix-equations
description: The methods for AXB = C. For `kbench check`.
repetitions: 2
problem: {generator: matrix_equation, m: 30, p: 6, q: 5, n: 25}
solvers: [me_rbk, me_grbk, {method: grbk, rows: 3, columns: 3}, {method: grabk, rows: 3, columns: 3}, lsqr]
stop: {metric: relative_error, tol: 1e-6, check_every: 1}
