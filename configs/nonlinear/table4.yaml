name: nonlinear-table4
description: Powell's system with correlated equalities. Zhang, Bao, Li and Wang, Table 4.
repetitions: 10
problem:
  generator: powell
  m: 10000
  constraints:
    kind: equality
    count: [300, 500, 1000]
    xi: &xi [0.1, 0.3, 0.5, 0.7, 0.9]
# PSGD's runs are long, so a check every 100 steps changes neither its count nor its time by more than 1%.
solvers:
  - {method: psgd, label: PSGD, step: 0.01, stop: {exact: false, check_every: 100}}  # fitted; the paper tunes its step, and does not state it
  - {method: pskm, label: PSKM, beta: 50}
  - {method: apskm, label: APSKM, beta: 50, delta: 1e-10}
stop: {metric: rse, tol: 1e-4, max_iter: 500000, exact: true}
report:
  title: Iterations and seconds to a relative squared error of 1e-4
  tables:
    - {name: table4, rows: [count, solver], columns: xi, values: {IT: iterations, CPU: cpu_seconds}}
  figures:
    - {kind: sweep, name: iterations, x: xi}
    - {kind: convergence, x: iterations, where: {count: 300}}
paper:
  source: "Zhang et al., nonlinear SKM"
  over: {xi: *xi}
  tolerance: 0.3
  published:
    - {where: {count: 300, solver: PSGD}, values: [40928, 35472, 38647, 55725, 18762], factor: 2, setup: fitted}
    - {where: {count: 300, solver: PSKM}, values: [10988, 10661, 9274, 6993, 2099]}
    - {where: {count: 300, solver: APSKM}, over: {xi: [0.1, 0.3, 0.5, 0.7]}, values: [3692, 1807, 1639, 859]}
    - {where: {count: 300, solver: APSKM, xi: 0.9}, values: 180, tolerance: spread,
       expected: "This count varies widely with the instance, and one such value in five falls outside ten runs by chance."}
    - {where: {count: 500, solver: PSGD}, values: [42065, 42246, 56107, 75285, 20291], factor: 2, setup: fitted}
    - {where: {count: 500, solver: PSKM}, values: [11415, 10690, 9355, 7103, 2038]}
    - {where: {count: 500, solver: APSKM}, over: {xi: [0.1, 0.3, 0.5, 0.7]}, values: [5070, 3611, 2433, 1248]}
    - {where: {count: 500, solver: APSKM, xi: 0.9}, values: 118, tolerance: spread}
    - {where: {count: 1000, solver: PSGD}, values: [61130, 72535, 88528, 108304, 21198], factor: 2, setup: fitted}
    - {where: {count: 1000, solver: PSKM}, values: [11549, 11170, 9778, 7273, 2081]}
    - {where: {count: 1000, solver: APSKM}, over: {xi: [0.1, 0.3, 0.5, 0.7]}, values: [6819, 6746, 3615, 1924]}
    - {where: {count: 1000, solver: APSKM, xi: 0.9}, values: 151, tolerance: spread}
  claims:
    - {says: APSKM needs fewer iterations than the others, place: Table 4, test: less, where: {solver: APSKM}, than: {solver: [PSKM, PSGD]}}
    - {says: APSKM's count falls as ξ grows, place: Table 4, test: falls, where: {solver: APSKM}, over: xi}
    - {says: APSKM takes less time than the others, place: Table 4, test: less, quantity: total_seconds, where: {solver: APSKM}, than: {solver: [PSKM, PSGD]},
       expected: "Compiled, APSKM's two further projections cost more than the steps that they save at the smaller ξ."}
    - {says: APSKM's time falls as ξ grows, place: Table 4, test: falls, quantity: total_seconds, where: {solver: APSKM}, over: xi}
