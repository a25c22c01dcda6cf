name: limits-in-epochs
description: The iterations that a limit in epochs allows each method.
plugins: [my_method.py]
problem: {generator: gaussian, m: 53, n: 47}
solvers:
  - method: [kaczmarz, rk, rrk, cd, ark, acdm, kak, kacd, symkacd, kaacd, block, sda, skm, motzkin]
  - method: [lsqr, lsmr, cgmn, rek, grk, rka, quantile, heavy_ball, kaczmarz++, best_of_two, best_of_two_compiled]
  - {method: sda, label: sketches, sketch: [subset, block, gaussian]}
stop: {max_epochs: [7, 20.5]}
