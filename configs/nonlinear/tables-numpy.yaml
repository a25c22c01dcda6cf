name: nonlinear-tables-numpy
description: The times of Tables 1 to 4 in NumPy. For speed it has the first row of each, and the smallest m.
implementation: numpy
repetitions: 3
problem:
  - {generator: exponential, label: Table 1, m: 3000, constraints: {kind: inequality, count: 300}, let: {eta: 6, goal: 1e-3}}
  - {generator: powell, label: Table 2, m: 3000, constraints: {kind: equality, count: 300}, let: {eta: 0.02, goal: 1e-3}}
  - {generator: exponential, label: Table 3, m: 5000, constraints: &correlated {count: 300, xi: [0.1, 0.3, 0.5, 0.7, 0.9]}, let: {eta: 6, goal: 1e-4}}
  - {generator: powell, label: Table 4, m: 10000, constraints: *correlated, let: {eta: 0.01, goal: 1e-4}}
solvers:
  # PSGD is cut off once it has taken longer than the others, which settles the claims.
  - {method: psgd, label: PSGD, step: eta, stop: {max_iter: 40000}}
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: goal, max_iter: 500000, check_every: 10}
report: {title: Seconds to each table's tolerance, rows: [problem, xi], columns: solver, values: total_seconds, figures: []}
paper:
  source: "Zhang et al., nonlinear SKM"
  claims:
    - {says: PSKM takes less time than PSGD, place: Tables 1 and 2, test: less, quantity: total_seconds, where: {solver: PSKM, problem: [Table 1, Table 2]}, than: {solver: PSGD}}
    - {says: PSKM takes less time than APSKM, place: Tables 1 and 2, test: less, quantity: total_seconds, where: {solver: PSKM, problem: [Table 1, Table 2]}, than: {solver: APSKM}}
    - {says: APSKM takes less time than the others, place: Tables 3 and 4, test: less, quantity: total_seconds, where: {solver: APSKM, problem: [Table 3, Table 4]}, than: {solver: [PSKM, PSGD]}}
    - {says: APSKM's time falls as ξ grows, place: Tables 3 and 4, test: falls, quantity: total_seconds, where: {solver: APSKM, problem: [Table 3, Table 4]}, over: xi}
