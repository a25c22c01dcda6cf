name: block-figure1
description: Needell and Tropp, Figure 1. Simple and block Kaczmarz on stacked circulant blocks.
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
