description: A noisy CT scan. It is stopped by the discrepancy principle, with and without box bounds.
problem: {generator: tomography, size: 96, angles: 90, noise: 0.02}
solvers:
  - {method: kaczmarz, label: Kaczmarz, omega: 0.1}
  - {method: kaczmarz, label: "Kaczmarz in [0, 1]", omega: 0.1, lower: 0, upper: 1}
  - {method: rrk, label: "reshuffled in [0, 1]", omega: 0.25, lower: 0, upper: 1}
  - {method: rek, label: extended, stop: {check_every: m}}
  - {method: lsqr, label: LSQR}
stop: {metric: discrepancy, tol: 1.05, max_epochs: 400, exact: true}
record: {track: [rse]}
report:
  title: Until the residual is 1.05 times the noise
  values: [epochs, total_seconds, final]
  figures:
    - {kind: images, name: reconstructions}
    - {name: error, title: The distance from the true image, y: rse}
