name: block-figure1
description: Stacked circulant blocks. Simple and block Kaczmarz; Needell and Tropp, Figure 1.
repetitions: 100
problem: paved-circulant
solvers:
  - {method: rk, label: simple}
  - {method: block, label: block, inner: fft}
  - {method: block, label: "block, without replacement", inner: fft, control: without_replacement}
stop: {metric: error, tol: 1e-11, check_every: 1}
record: {theory: true}
report:
  title: To an error of 1e-11 on the circulant matrix
  values: [iterations, epochs, flops]
  figures:
    - {name: figure1-left, title: Simple against block, x: flops, band: minmax, where: {solver: [simple, block]}}
    - name: figure1-right
      title: With and without replacement
      x: flops
      band: minmax
      where: {solver: [block, "block, without replacement"]}
    - {name: bounds, title: The errors beside their bounds, x: flops, band: minmax, theory: true}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  published:
    # "About 15%" of the flops are saved. We read that as 10% to 20%.
    - {where: {solver: "block, without replacement"}, relative_to: {solver: block}, quantity: flops, values: 0.85, tolerance: 0.06,
       expected: "We save 24%. The paper has one matrix, and says that it has seen larger savings on others."}
  claims:
    - {says: The block method needs 20 times fewer flops, place: Section 4.3.1, test: less, quantity: flops, where: {solver: block}, than: {solver: simple}, factor: 20,
       expected: "It needs 21 times fewer iterations, but each costs 7.6 times as much. The paper seems to charge a row step at a block's cost."}
    - {says: Sampling without replacement is faster, place: Section 4.3.1, test: less, where: {solver: "block, without replacement"}, than: {solver: block}}
    # The theorems cover exact steps, drawn with replacement.
    - {says: The mean errors are under their bounds, place: Theorem 1.2, test: under_bound, where: {solver: [simple, block]}}
  observations:
    - {says: The block method needs 20 times fewer iterations, test: less, where: {solver: block}, than: {solver: simple}, factor: 20}
