name: block-figure2
description: A random matrix. Simple and block Kaczmarz; Needell and Tropp, Figure 2.
repetitions: 100
problem: paved-sphere
# The paper steps by CGLS and does not say when it halts it; ours halts at a hundredth of the block's residual.
solvers:
  - {method: rk, label: simple}
  - {method: block, label: "block, CGLS", partition: contiguous, blocks: 10, inner: cgls}
  - {method: block, label: "block, factored", partition: contiguous, blocks: 10}
  - {method: block, label: "factored, without replacement", partition: contiguous, blocks: 10, control: without_replacement}
stop: {metric: error, tol: 1e-11, exact: true}
record: {theory: true}
report:
  title: To an error of 1e-11 on the random matrix
  values: [iterations, epochs, flops, setup_seconds, total_seconds]
  figures:
    - {name: figure2-left, title: Against epochs, x: epochs, band: minmax}
    - {name: figure2-centre, title: Against flops, x: flops, band: minmax}
    - {name: figure2-right, title: Against time, x: total_seconds, band: minmax}
    - {name: bounds, title: The errors beside their bounds, x: epochs, band: minmax, theory: true}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  claims:
    - {says: With CGLS the block method needs more flops, place: Section 4.3.2, test: less, quantity: flops, where: {solver: simple}, than: {solver: "block, CGLS"}}
    - says: The block method is 10 times faster
      place: Section 4.3.2
      test: less
      quantity: total_seconds
      where: {solver: "block, CGLS"}
      than: {solver: simple}
      factor: 10
      expected: Blocks save an interpreter's overhead for each row, and compiled row steps have none.
    # The theorems cover exact steps, drawn with replacement.
    - {says: The mean errors are under their bounds, place: Theorem 1.2, test: under_bound, where: {solver: [simple, "block, factored"]}}
  observations:
    - says: Sampling without replacement is faster
      test: less
      where: {solver: "factored, without replacement"}
      than: {solver: "block, factored"}
