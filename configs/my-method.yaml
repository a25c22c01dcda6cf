description: An example of a plug-in. A method and a generator of one's own, beside built-in methods.
plugins: [../problems/my_method.py]
repetitions: 5
problem: {generator: graded, spread: [1, 5]}
solvers: [best_of_two, best_of_two_compiled, rk, skm, lsqr]
stop: {tol: 1e-8, exact: true}
report: {values: [epochs, total_seconds]}
