name: literature-accelerated-bregman
description: Block Bregman-Kaczmarz on a thresholded solution. In the shape of tondji/arbk.
repetitions: 3
problem: {generator: gaussian, m: 250, n: 392, threshold: 10}
solvers:
  method: composed
  select: partition
  size: 4
  permute: false
  draw_by: spectral
  step: gradient
  extrapolate: [none, heavy_ball]
  map: soft
  threshold: 10
stop: {metric: relative_error, tol: 1e-6, max_epochs: 600, check_every: 63}
record: {track: [residual, support]}
report: {values: [relative_error, support, total_seconds]}
