name: block-figure3
description: A coherent matrix. Simple and block Kaczmarz; Needell and Tropp, Figure 3.
repetitions: 100
problem: paved-coherent
# The paper steps by CGLS and does not say when it halts it; ours halts at a hundredth of the block's residual.
solvers:
  - {method: rk, label: simple}
  - {method: block, label: "block, CGLS", partition: contiguous, blocks: 10, inner: cgls}
  - {method: block, label: "block, factored", partition: contiguous, blocks: 10}
  - {method: block, label: "factored, without replacement", partition: contiguous, blocks: 10, control: without_replacement}
stop: {metric: error, tol: 1e-11, exact: true}
record: {theory: true}
report:
  title: To an error of 1e-11 on the coherent matrix
  values: [iterations, epochs, flops, setup_seconds, total_seconds]
  figures:
    - {name: figure3, title: Against flops, x: flops, band: minmax, xscale: log}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  claims:
    - {says: On coherent rows the block method needs fewer flops, place: Figure 3, test: less, quantity: flops, where: {solver: "block, CGLS"}, than: {solver: simple}}
    # The theorems cover exact steps, drawn with replacement.
    - {says: The mean errors are under their bounds, place: Theorem 1.2, test: under_bound, where: {solver: [simple, "block, factored"]}}
  observations:
    - says: Sampling without replacement is faster
      test: less
      where: {solver: "factored, without replacement"}
      than: {solver: "block, factored"}
