name: nearly-singular-bounds
description: The kernel-augmented methods beside their proven bounds. Ke and Luo, Theorems 4.1, 5.1 and 5.2.
# The rates of the first two are computed exactly, and are sharper than the paper's estimates of them.
problem: {generator: nearly_singular, m: 20, n: 60, rank: 17, eps: [1e-2, 1e-4]}
solvers:
  - {method: kak, label: KaK}
  - {method: symkacd, label: SymKaCD}
  - {method: kaacd, label: "KaACD, ρ = 0", rho: 0}
  - {method: kaacd, label: "KaACD, kbench's ρ"}
stop: {metric: error, tol: 1e-7, check_every: 1}
record: {theory: true}
report:
  title: Iterations to an error of 1e-7
  values: iterations
  figures:
    - {name: bounds, title: The errors beside their bounds, x: iterations, xscale: linear, theory: true}
paper:
  source: "Ke and Luo, nearly singular systems"
  claims:
    - {says: KaK's error is under its bound, place: Theorem 4.1, test: under_bound, where: {solver: KaK}}
    - {says: SymKaCD's error is under its bound, place: Theorem 5.1, test: under_bound, where: {solver: SymKaCD}}
    - {says: KaACD's error is under its bound, place: Theorem 5.2, test: under_bound, where: {method: kaacd}}
