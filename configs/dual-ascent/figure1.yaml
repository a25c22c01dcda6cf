name: dual-ascent-figure1
description: Rank-deficient systems. Randomized Kaczmarz beside its rate; Gower and Richtárik, Figure 1.
repetitions: 10
# The sizes and the entries are our choice. Gaussian entries show what the paper describes; uniform ones give a
# dominant singular value, and a run far from both bounds.
problem: {generator: low_rank, entries: normal, m: 300, n: 300, rank: [40, 80, 160, 300], fixed: true}
solvers:
  - {method: sda, label: randomized Kaczmarz}
stop: {metric: rse, tol: 1e-12, max_iter: 300000}
record: {theory: true}
report:
  title: Steps to a relative squared error of 1e-12
  values: [iterations, final]
  figures:
    - {name: figure1, title: "The error beside ρ^k and (1 − 1/rank)^k", theory: true, band: 0.05, xscale: linear}
paper:
  source: "Gower and Richtárik, dual ascent"
  claims:
    - {says: The mean errors are under their bounds, place: Theorem 1.1, test: under_bound}
    - {says: "The lower the rank, the faster the convergence", place: Figure 1, test: grows, over: rank}
    - {says: At the lowest rank the run is very close to both bounds, place: Figure 1(a), test: near_bound, where: {rank: 40}, factor: 1.5}
