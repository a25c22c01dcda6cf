name: block-figure2-numpy
description: The times of Figure 2 in NumPy, which is nearer to Needell and Tropp's MATLAB.
implementation: numpy
repetitions: 11
problem: paved-sphere
solvers:
  - {method: rk, label: simple}
  - {method: block, label: "block, CGLS", partition: contiguous, blocks: 10, inner: cgls}
  - {method: block, label: "block, factored", partition: contiguous, blocks: 10}
stop: {metric: error, tol: 1e-11, exact: true}
report:
  title: To an error of 1e-11 on the random matrix
  values: [iterations, total_seconds]
  figures:
    - {name: figure2-right, title: Against time, x: total_seconds, band: minmax}
paper:
  source: "Needell and Tropp, block Kaczmarz"
  claims:
    - says: The block method is 10 times faster
      place: Section 4.3.2
      test: less
      quantity: total_seconds
      where: {solver: "block, CGLS"}
      than: {solver: simple}
      factor: 10
      expected: In NumPy it is about twice as fast. The paper's figure is from MATLAB, with an inner tolerance that it does not state.
