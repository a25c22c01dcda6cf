name: regression-nonlinear-blocks
description: The greedy and block methods for nonlinear systems. For `kbench check`.
problem: [{generator: h_equation, m: 30}, {generator: singular_broyden, m: 12, x0: [-0.5, -0.6, -0.45, -0.7, -0.52, -0.64, -0.41, -0.58, -0.66, -0.48, -0.55, -0.61]}]
solvers: [mrnk, mdnk, ngabk, mrnabk, gauss_newton]
stop: {metric: absolute_residual, tol: 1e-3, check_every: 1}
