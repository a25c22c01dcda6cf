name: feasibility-rates
description: The distance to a small polygon beside the proven rates. The theorems of Haddock's talk.
repetitions: 50
# It is small, so that the Hoffman constant can be enumerated. From the near start, some constraints hold at every
# iterate, and the improved rate applies from the first step.
problem:
  - {generator: feasibility, label: far start, m: 6, n: 2, slack: 1, x0: 30, fixed: true}
  - {generator: feasibility, label: near start, m: 6, n: 2, slack: 1, x0: 2, fixed: true}
solvers:
  - {method: motzkin, label: Motzkin, omega: &omega [0.5, 1]}
  - {method: rk, label: Kaczmarz, omega: *omega}
  - {method: skm, label: SKM, beta: 3, omega: *omega}
stop: {metric: distance, tol: 1e-6, check_every: 1}
record: {theory: true}
report:
  title: Steps to a distance of 1e-6
  values: iterations
  statistic: mean
  figures:
    - {name: rates, title: "The distances beside their bounds, for λ = 0.5", x: iterations, where: {omega: 0.5}, theory: true}
paper:
  source: "Haddock et al., SKM for feasibility"
  claims:
    - {says: Motzkin's method converges at its proven rate, place: Agmon's theorem, test: under_bound, where: {solver: Motzkin}}
    - {says: Randomized Kaczmarz converges at its proven rate, place: Leventhal and Lewis's theorem, test: under_bound, where: {solver: Kaczmarz}}
    - {says: SKM converges at its proven rate, place: the slide on SKM's rate, test: under_bound, where: {solver: SKM, problem: far start}}
    - {says: SKM converges at the improved rate, place: the slide on the improved rate, test: under_bound, where: {solver: SKM, problem: near start}}
