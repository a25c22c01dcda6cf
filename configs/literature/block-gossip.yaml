name: literature-block-gossip
description: Gossip on one edge and on blocks of edges. In the shape of jamiehadd/AC-Kaczmarz.
repetitions: 5
problem: {generator: gossip, graph: [erdos_renyi, grid], nodes: 100}
solvers: [gossip, {method: composed, label: block gossip, select: subset, size: 20, step: pseudoinverse}]
stop: {metric: error, tol: 1e-6, check_every: 1}
