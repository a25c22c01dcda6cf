name: nearly-singular-table6
description: A stand-in for the network matrix. It needs no download; Ke and Luo, Table 6.
repetitions: 3
# This is not the paper's matrix, so its values are not judged, and its claims are only our observations.
problem:
  generator: scale_free
  independent_rows: 50
  shrink: 5
  eps: &eps [1/2, 1/2^2, 1/2^3, 1/2^4, 1/2^5, 1/2^6]
solvers:
  - {method: cd, label: CD, omega: 0.9 * 2 / delta_max}
  - {method: kacd, label: KaCD, split: auto}
  - {method: kaacd, label: KaACD, split: auto, rho: bound}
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
paper:
  source: "Ke and Luo, nearly singular systems"
  over: {eps: *eps}
  setup: unknown
  quantity: sweeps
  published:
    - {where: {solver: CD}, values: [577, 1343, 2266, 8583, 14198, 17319]}
    - {where: {solver: KaCD}, values: [409, 389, 398, 411, 370, 368]}
    - {where: {solver: KaACD}, values: [150, 164, 171, 177, 168, 173]}
    - {where: {solver: ARK}, values: [609, 1098, 2262, 4509, 9309, 13413]}
    - {where: {solver: ACDM}, values: [946, 2418, 5804, 9618, 13608, 30523]}
    - {where: {solver: RRK}, values: [1207, 3714, 13642, 52789, 210342, 884266]}
  observations:
    - {says: KaCD and KaACD level off at the three smallest ε, test: level, where: {solver: [KaCD, KaACD]}, over: eps, last: 3, factor: 1.5}
    - {says: The other methods keep growing, test: grows, where: {solver: [CD, ARK, ACDM, RRK]}, over: eps}
    - {says: KaACD needs fewer iterations than KaCD, test: less, where: {solver: KaACD}, than: {solver: KaCD}}
