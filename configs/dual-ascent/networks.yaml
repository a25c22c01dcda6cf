name: dual-ascent-networks
description: Gossip on three real networks. Whole and on a spanning tree; the files must be under KBENCH_DATA.
optional: true
repetitions: 5
# Zachary's karate club (1977) and Lusseau's dolphins (2003), from Mark Newman's network data, and the
# arXiv collaboration network ca-GrQc from SNAP.
problem:
  - {generator: gossip, graph: graphs/karate.gml, label: karate, spanning_tree: &trees [false, true]}
  - {generator: gossip, graph: graphs/dolphins.gml, label: dolphins, spanning_tree: *trees}
  - {generator: gossip, graph: graphs/CA-GrQc.txt, label: ca-GrQc, largest_component: true, spanning_tree: [false]}
solvers: [gossip]
stop: {metric: rse, tol: 1e-10, max_iter: 1e9}
record: {theory: true}
report:
  title: Steps to a relative squared error of 1e-10
  rows: problem
  columns: spanning_tree
  values: iterations
  figures:
    - {name: networks, title: The errors beside their rates, panels: problem, theory: true}
paper:
  source: "Gower and Richtárik, dual ascent"
  claims:
    - {says: Gossip reaches the mean, place: Section 4, test: converges}
    - {says: The mean errors are under their bounds, place: Section 4, test: under_bound}
