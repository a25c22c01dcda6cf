name: literature-adaptive-sketch
description: Four selection rules, on rows and on columns. In the shape of dmmolitor/Adaptive-Sketch-and-Project.
repetitions: 10
problem: [{label: wide, generator: gaussian, m: 100, n: 1000}, {label: tall, generator: gaussian, m: 1000, n: 100}]
solvers: {method: composed, side: [rows, columns], select: [uniform, proportional, greedy_random, greedy]}
stop: {tol: 1e-7, max_iter: 5000, exact: true}
report: {values: [iterations, total_flops], figures: [{x: iterations, panels: [problem, side], band: 0.025}]}
