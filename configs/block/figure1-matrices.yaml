name: block-figure1-matrices
description: The flops of Figure 1 over many random circulant matrices. Needell and Tropp have one.
repetitions: 79
problem: {generator: circulant, blocks: 15, block_size: 20, n: 100, solution: ones}
solvers:
  - {method: rk, label: simple}
  - {method: block, label: block, inner: fft}
stop: {metric: error, tol: 1e-11, check_every: 1}
report: {title: To an error of 1e-11, values: [iterations, flops], spread: quartiles, figures: []}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  quantity: flops
  tolerance: spread
  published:
    - {where: {solver: block}, values: 1.6e6, digits: 2}
    - {where: {solver: simple}, values: 3.2e7,
       expected: "We charge the paper's 4d flops for a step. At a block's 4d log2(d) + 4d for each step, the cost is 7.6 times as high, and 3.2e7 is at the low end of our spread. That is probably how the paper counted."}
