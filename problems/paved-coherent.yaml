generator: coherent
m: 300
n: 100
solution: ones
fixed: true
