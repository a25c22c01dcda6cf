name: regression-preconditioners
description: Every preconditioner of the Krylov methods. For `kbench check`.
repetitions: 2
problem: {generator: tridiagonal, n: 200, eps: 0.5}
solvers:
  - {method: [lsqr, lsmr, cgls], precondition: [columns, rows, sketch]}
  - {method: gmres, precondition: [jacobi, ilu, sweeps]}
  - {method: cg, precondition: jacobi}
stop: {tol: 1e-8, check_every: 1}
