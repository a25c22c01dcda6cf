name: nonlinear-table1
description: The exponential system with Gaussian inequalities. Zhang, Bao, Li and Wang, Table 1.
repetitions: 10
problem:
  generator: exponential
  m: &m [3000, 5000, 7000, 9000]
  constraints:
    kind: inequality
    count: [300, 500, 1000]
# PSGD's runs are long, so a check every 100 steps changes neither its count nor its time by more than 1%.
solvers:
  - {method: psgd, label: PSGD, step: 6, stop: {exact: false, check_every: 100}}  # fitted; the paper tunes its step, and does not state it
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: 1e-3, max_iter: 500000, exact: true}
report:
  title: Iterations and seconds to a relative squared error of 1e-3
  tables:
    - {name: table1, rows: [count, solver], columns: m, values: {IT: iterations, CPU: cpu_seconds}}
  figures:
    - {kind: sweep, name: iterations, x: m}
    - {kind: convergence, x: iterations, where: {count: 300}}
paper:
  source: "Zhang et al., nonlinear SKM"
  over: {m: *m}
  tolerance: 0.06
  published:
    - {where: {count: 300, solver: PSGD}, values: [101567, 98220, 125724, 220820], factor: 2, setup: fitted}
    - {where: {count: 300, solver: PSKM}, values: [8832, 15438, 22055, 28512]}
    - {where: {count: 300, solver: APSKM}, values: [8855, 15459, 22024, 28471]}
    - {where: {count: 500, solver: PSGD}, values: [67795, 195818, 162349, 198686], factor: 2, setup: fitted}
    - {where: {count: 500, solver: PSKM}, values: [8765, 15042, 21599, 28159]}
    - {where: {count: 500, solver: APSKM}, values: [8882, 15092, 21604, 28144]}
    - {where: {count: 1000, solver: PSGD}, values: [87630, 118458, 238101, 243719], factor: 2, setup: fitted}
    - {where: {count: 1000, solver: PSKM}, values: [7841, 14140, 20611, 27055]}
    - {where: {count: 1000, solver: APSKM}, values: [7942, 14338, 20811, 27165]}
  claims:
    - {says: PSKM takes less time than PSGD, place: Table 1, test: less, quantity: total_seconds, where: {solver: PSKM}, than: {solver: PSGD}}
    - {says: PSKM takes less time than APSKM, place: Table 1, test: less, quantity: total_seconds, where: {solver: PSKM}, than: {solver: APSKM}}
  observations:
    - {says: PSKM and APSKM need fewer iterations than PSGD, test: less, where: {solver: [PSKM, APSKM]}, than: {solver: PSGD}}
