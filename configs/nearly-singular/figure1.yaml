name: nearly-singular-figure1
description: Kaczmarz's zigzag beside KaK's path. Ke and Luo, Figure 1.
problem:
  generator: two_lines
  eps: 1/5
  solution: ones
solvers:
  - {method: kaczmarz, label: Kaczmarz}
  - {method: kak, label: "KaK, ω = 1", omega: 1}
  - {method: kak, label: "KaK, ω = 2/δmax", omega: 2 / delta_max}
stop: {tol: 1e-7, check_every: 1}
record: {history: path}
report:
  title: The path of the iterates at eps = 1/5
  values: iterations
  figures:
    - {kind: path, name: figure1-left, title: KaK with ω = 1, where: {solver: [Kaczmarz, "KaK, ω = 1"]}}
    - {kind: path, name: figure1-right, title: KaK with ω = 2/δmax, where: {solver: [Kaczmarz, "KaK, ω = 2/δmax"]}}
paper:
  source: "Ke and Luo, nearly singular systems"
  claims:
    - says: KaK does not zigzag
      place: Figure 1
      test: less
      where: {solver: ["KaK, ω = 1", "KaK, ω = 2/δmax"]}
      than: {solver: Kaczmarz}
      factor: 10
