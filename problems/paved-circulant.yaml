generator: circulant
blocks: 15
block_size: 20
n: 100
solution: ones
fixed: true
