name: spaced-tensors
description: Counts with the default spacing of checks, and the iterations that a limit in epochs allows, for tensor systems.
problem: {generator: tensor, m: 40, n: 8, k: 3, p: 4}
solvers: [trk, trek, {method: trebk, size: 3}, {method: tregbk, size: 3}]
stop: {tol: 1e-7, max_epochs: [2.5, 10000]}
