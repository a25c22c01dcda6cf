name: feasibility-reflection
description: With λ = 2 the methods reach a feasible point exactly. The theorems of Haddock's talk.
repetitions: 20
# A positive slack makes the feasible set full-dimensional.
problem: {generator: feasibility, kind: [gaussian, correlated], m: 200, n: 10}
solvers:
  - {method: motzkin, label: Motzkin, omega: 2}
  - {method: skm, label: SKM, omega: 2, beta: [1, 20]}
stop: {metric: violation, tol: 0, max_iter: 1e7, check_every: 1}
report: {title: Steps to a violation of exactly 0, values: iterations, figures: []}
paper:
  source: "Haddock et al., SKM for feasibility"
  claims:
    - {says: Motzkin's reflection method terminates, place: Motzkin and Schoenberg's theorem, test: converges, where: {solver: Motzkin}}
    - {says: SKM with λ = 2 terminates, place: the slide on SKM's reflection method, test: converges, where: {solver: SKM}}
