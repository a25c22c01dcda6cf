name: nonlinear-table2
description: Powell's system with Gaussian equalities. Zhang, Bao, Li and Wang, Table 2.
repetitions: 10
problem:
  generator: powell
  m: &m [3000, 5000, 7000, 9000]
  constraints:
    kind: equality
    count: [300, 500, 1000]
# PSGD's runs are long, so a check every 100 steps changes neither its count nor its time by more than 1%.
solvers:
  - {method: psgd, label: PSGD, step: 0.02, stop: {exact: false, check_every: 100}}  # fitted; the paper tunes its step, and does not state it
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: 1e-3, max_iter: 500000, exact: true}
report:
  title: Iterations and seconds to a relative squared error of 1e-3
  tables:
    - {name: table2, rows: [count, solver], columns: m, values: {IT: iterations, CPU: cpu_seconds}}
  figures:
    - {kind: sweep, name: iterations, x: m}
    - {kind: convergence, x: iterations, where: {count: 300}}
paper:
  source: "Zhang et al., nonlinear SKM"
  over: {m: *m}
  tolerance: 0.06
  published:
    - {where: {count: 300, solver: PSGD}, values: [37830, 71127, 96602, 130768], factor: 2, setup: fitted}
    - {where: {count: 300, solver: PSKM}, values: [4545, 7829, 11179, 14186]}
    - {where: {count: 300, solver: APSKM}, values: [4580, 7971, 11343, 14279]}
    - {where: {count: 500, solver: PSGD}, values: [33483, 65978, 90915, 119675], factor: 2, setup: fitted}
    - {where: {count: 500, solver: PSKM}, values: [4066, 7277, 11009, 13969]}
    - {where: {count: 500, solver: APSKM}, values: [4096, 7435, 11151, 14089]}
    - {where: {count: 1000, solver: PSGD}, values: [19537, 52287, 80825, 90823], factor: 2, setup: fitted}
    - {where: {count: 1000, solver: PSKM}, values: [3671, 6614, 9811, 13178]}
    - {where: {count: 1000, solver: APSKM}, values: [3295, 6410, 9781, 13391]}
  claims:
    - {says: PSKM takes less time than PSGD, place: Table 2, test: less, quantity: total_seconds, where: {solver: PSKM}, than: {solver: PSGD}}
    - {says: PSKM takes less time than APSKM, place: Table 2, test: less, quantity: total_seconds, where: {solver: PSKM}, than: {solver: APSKM}}
  observations:
    - {says: PSKM and APSKM need fewer iterations than PSGD, test: less, where: {solver: [PSKM, APSKM]}, than: {solver: PSGD}}
