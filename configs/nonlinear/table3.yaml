name: nonlinear-table3
description: The exponential system with correlated equalities. Zhang, Bao, Li and Wang, Table 3.
repetitions: 10
problem:
  generator: exponential
  m: 5000
  constraints:
    kind: equality
    count: [300, 500, 1000]
    xi: &xi [0.1, 0.3, 0.5, 0.7, 0.9]
# PSGD's runs are long, so a check every 100 steps changes neither its count nor its time by more than 1%.
solvers:
  - {method: psgd, label: PSGD, step: 6, stop: {exact: false, check_every: 100}}  # the step that was fitted to Table 1, whose equations these are
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: 1e-4, max_iter: 500000, exact: true}
report:
  title: Iterations and seconds to a relative squared error of 1e-4
  tables:
    - {name: table3, rows: [count, solver], columns: xi, values: {IT: iterations, CPU: cpu_seconds}}
  figures:
    - {kind: sweep, name: iterations, x: xi}
    - {kind: convergence, x: iterations, where: {count: 300}}
paper:
  source: "Zhang et al., nonlinear SKM"
  over: {xi: *xi}
  tolerance: 0.3
  published:
    - {where: {count: 300, solver: PSGD}, values: [">500000", ">500000", 27253, 46620, 112430], factor: 2, setup: fitted,
       expected: [null, "Our runs straddle the limit here: 6 of 10 converge just before it.", null, null, null]}
    - {where: {count: 300, solver: PSKM}, values: [6390, 6201, 7512, 7494, 1860]}
    - {where: {count: 300, solver: APSKM}, over: {xi: [0.1, 0.3, 0.5, 0.7]}, values: [3107, 2029, 1287, 693]}
    - {where: {count: 300, solver: APSKM, xi: 0.9}, values: 117, tolerance: spread}
    - {where: {count: 500, solver: PSGD}, values: [">500000", ">500000", 40275, 78502, 169179], factor: 2, setup: fitted}
    - {where: {count: 500, solver: PSKM}, values: [6966, 8419, 9328, 8231, 1862]}
    - {where: {count: 500, solver: APSKM}, over: {xi: [0.1, 0.3, 0.5, 0.7]}, values: [3488, 3014, 1784, 1215]}
    - {where: {count: 500, solver: APSKM, xi: 0.9}, values: 124, tolerance: spread}
    - {where: {count: 1000, solver: PSGD}, values: [">500000", ">500000", 79079, 142208, 274670], factor: 2, setup: fitted}
    - {where: {count: 1000, solver: PSKM}, values: [9208, 9286, 10695, 8724, 1894]}
    - {where: {count: 1000, solver: APSKM}, over: {xi: [0.1, 0.3, 0.5, 0.7]}, values: [4675, 3710, 3245, 1637]}
    - {where: {count: 1000, solver: APSKM, xi: 0.9}, values: 137, tolerance: spread}
  claims:
    - {says: APSKM needs fewer iterations than the others, place: Table 3, test: less, where: {solver: APSKM}, than: {solver: [PSKM, PSGD]}}
    - {says: APSKM's count falls as ξ grows, place: Table 3, test: falls, where: {solver: APSKM}, over: xi}
    - {says: APSKM takes less time than the others, place: Table 3, test: less, quantity: total_seconds, where: {solver: APSKM}, than: {solver: [PSKM, PSGD]},
       expected: "Compiled, APSKM's two further projections cost more than the steps that they save at the smaller ξ."}
    - {says: APSKM's time falls as ξ grows, place: Table 3, test: falls, quantity: total_seconds, where: {solver: APSKM}, over: xi}
