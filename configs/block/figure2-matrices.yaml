name: block-figure2-matrices
description: The flops of Figure 2 over many random matrices. Needell and Tropp have one.
repetitions: 79
problem: {generator: sphere, m: 300, n: 100, solution: ones}
solvers:
  - {method: rk, label: simple}
  - {method: block, label: "block, CGLS", partition: contiguous, blocks: 10, inner: cgls}
stop: {metric: error, tol: 1e-11, check_every: 1}
report: {title: To an error of 1e-11, values: [iterations, flops], spread: quartiles, figures: []}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  quantity: flops
  tolerance: spread
  published:
    - {where: {solver: simple}, values: 5e6}
    # The paper does not say when it halts CGLS, and the flops depend on that.
    - {where: {solver: "block, CGLS"}, values: 2e7, setup: unknown}
