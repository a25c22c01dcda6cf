name: dual-ascent-gossip
description: Gossip on seven families of graph. Both models beside their rates; Gower and Richtárik, Section 4.
repetitions: 10
problem:
  generator: gossip
  graph: [path, cycle, grid, complete, geometric, erdos_renyi, scale_free]
  nodes: 25
  model: [edges, neighbours]
  fixed: true
solvers: [gossip]
stop: {metric: error, tol: 1e-6, max_iter: 1e8, check_every: 1}
record: {theory: true}
report:
  title: Steps to an error of 1e-6 on 25 nodes
  rows: graph
  columns: model
  values: iterations
  figures:
    - {name: gossip, title: The errors beside their rates, panels: graph, theory: true}
paper:
  source: "Gower and Richtárik, dual ascent"
  claims:
    - {says: Gossip reaches the mean, place: Section 4, test: converges}
    - {says: The mean errors are under their bounds, place: Section 4, test: under_bound}
