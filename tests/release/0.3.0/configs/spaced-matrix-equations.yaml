name: spaced-matrix-equations
description: Counts with the default spacing of checks, and the iterations that a limit in epochs allows, for AXB = C.
problem: {generator: matrix_equation, m: 30, p: 6, q: 5, n: 25}
solvers: [me_rbk, me_grbk, {method: grbk, rows: 3, columns: 3}, {method: grabk, rows: 3, columns: 3}]
stop: {tol: 1e-7, max_epochs: [2.5, 10000]}
