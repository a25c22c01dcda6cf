name: dual-ascent-sketches
description: The sketches of stochastic dual ascent. They project a point onto the solutions of a rank-deficient system.
repetitions: 10
problem: {generator: low_rank, m: 120, n: 80, rank: 40, x0: normal, fixed: true}
solvers:
  - {method: sda, label: coordinate}
  - {method: sda, label: subset, sketch: subset, sketch_size: 10}
  - {method: sda, label: Gaussian, sketch: gaussian, sketch_size: 10}
  - {method: sda, label: count, sketch: count, sketch_size: 10}
  - {method: sda, label: count-min, sketch: count_min, sketch_size: 10}
stop: {metric: error, tol: 1e-8, exact: true}
record: {track: [duality_gap, dual_objective]}
report:
  title: To an error of 1e-8, with sketches of 10 columns
  values: [iterations, epochs, flops, total_seconds]
  figures:
    - {name: iterations, title: Against iterations}
    - {name: flops, title: Against flops, x: flops}
    - {name: gap, title: The duality gap, y: duality_gap}
    - {name: dual-objective, title: The dual objective, y: dual_objective, yscale: linear}
paper:
  source: "Gower and Richtárik, dual ascent"
  claims:
    - {says: Every sketch finds the projection despite the deficient rank, place: Theorem 1.1, test: converges}
