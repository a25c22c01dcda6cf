name: regression-phases
description: Phase retrieval. For `kbench check`.
repetitions: 2
problem: {generator: phase_retrieval, m: 80, n: 8, field: [real, complex]}
solvers: [{method: composed, select: cyclic}, gauss_newton]
stop: {metric: relative_error, tol: 1e-6, check_every: 1}
