name: nearly-singular-table6
description: Ke and Luo, Table 6, on a stand-in for its network matrix that needs no download.
repetitions: 3
# The paper says neither which 50 rows it took nor which form A0. We take the first independent
# ones, and the methods find A0 themselves.
problem:
  generator: scale_free
  independent_rows: 50
  shrink: 5
  eps: &eps [1/2, 1/2^2, 1/2^3, 1/2^4, 1/2^5, 1/2^6]
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max}
  - {method: kacd, label: KaCD, split: auto}
  - {method: kaacd, label: KaACD, split: auto}
  - {method: ark, label: ARK}
  - {method: acdm, label: ACDM}
  - {method: rrk, label: RRK}
stop: {tol: 1e-6, max_epochs: 2e6, check_every: 1}
report:
  title: Sweeps to a relative residual of 1e-6, five singular values scaled by eps
  tables:
    - {name: table6, rows: solver, columns: eps, values: sweeps}
  figures:
    - {kind: convergence}
    - {kind: sweep, x: eps, y: sweeps}
