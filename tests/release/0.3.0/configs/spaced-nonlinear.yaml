name: spaced-nonlinear
description: Counts with the default spacing of checks, and the iterations that a limit in epochs allows, for nonlinear systems.
problem: {generator: h_equation, m: 30}
solvers: [mrnk, mdnk, ngabk, mrnabk, gauss_newton]
stop: {tol: 1e-7, max_epochs: [2.5, 10000]}
