name: dual-ascent-objectives
description: The dual value, the primal value and the duality gap beside their bounds. Gower and Richtárik, Theorem 1.2.
repetitions: 50
problem: {generator: low_rank, entries: normal, m: 60, n: 40, rank: 10, fixed: true}
solvers:
  - {method: sda, label: coordinate}
  - {method: sda, label: block, sketch: block, sketch_size: 3}
stop: {metric: error, tol: 1e-6, check_every: 1}
record: {theory: true, track: [dual_suboptimality, primal_suboptimality, duality_gap]}
report:
  title: Iterations to an error of 1e-6
  values: iterations
  statistic: mean
  figures:
    - {name: dual, title: OPT − D(y), x: iterations, y: dual_suboptimality, theory: true}
    - {name: primal, title: "|P(x) − OPT|", x: iterations, y: primal_suboptimality, theory: true}
    - {name: gap, title: "|P(x) − D(y)|", x: iterations, y: duality_gap, theory: true}
paper:
  source: "Gower and Richtárik, dual ascent"
  claims:
    - {says: The dual value nears the optimum at the proven rate, place: Theorem 1.2, test: under_bound, metric: dual_suboptimality}
    - {says: The primal value nears the optimum at the proven rate, place: Theorem 1.2, test: under_bound, metric: primal_suboptimality}
    - {says: The duality gap closes at the proven rate, place: Theorem 1.2, test: under_bound, metric: duality_gap}
