# Results of this release that were wrong, and that later releases therefore do not repeat.
#
# - title: the words with which its entry in docs/upgrading.md starts
#   reason: why the released result was wrong
#   cells: {baseline: {cell: the corrected counts}}, if a baseline beside this file moves
- title: "`@kernel` on strided arrays"
  reason: Code compiled for a Fortran-ordered array was reused for a strided one, and read the wrong entries.
- title: Files named by text
  reason: A file that a plug-in's `str` parameter named was no part of a run's identity, so stale runs were shown.
- title: "`converged` and `final` near rounding"
  reason: >-
    They now describe the returned x on the user's A and b. The dual methods on a wide matrix, and any method at a
    tolerance near rounding, could claim a residual that x did not have.
- title: "Systems of extreme scale"
  reason: >-
    With A or b far from 1, `lsqr` and `lsmr` stopped early, greedy methods stalled, a tiny b passed for solved, and the
    x* of a large system could be wrong. Such systems are now solved, or refused where x would overflow.
- title: "`cgmn` on nearly singular systems"
  reason: >-
    It fell back to plain sweeps too early and stalled. It now converges there.
- title: "Epochs of `grk`"
  reason: >-
    A step is one epoch, as for `motzkin`; up to 4000 rows it was charged far less. Its iterations to a tolerance are
    the same, but `max_epochs` now allows it one step an epoch: raise that limit, or use `max_iter`.
  cells:
    limits-in-epochs:
      solver=grk stop.max_epochs=7: max_iter:7
      solver=grk stop.max_epochs=20.5: max_iter:21
- title: "The default limit"
  reason: >-
    A dear method that has stalled, such as `kaczmarz++` or a plain Python plug-in, reaches it sooner. Give `max_iter`
    to keep a count of the form `max_iter:N`.
- title: "Claims on runs that were cut off"
  reason: >-
    They were judged as if the run needed infinitely much, and are now undecided unless the limit settles them.
- title: "Bold in tables"
  reason: >-
    It could mark a method whose cost was hidden in set-up. The default table now shows `total_seconds`.
- title: "Edits of a plug-in's packages"
  reason: >-
    Its runs were reused after an edit of a package that it imports.
- title: The least singular values of large matrices
  reason: >-
    They came from an iteration that had not converged. On a matrix too large to factor, `inspect`, `sigma_min`,
    `delta_min`, the proven rates, the defaults of `ark` and `kaacd`, and `split: auto` change where the old value was
    over 2% off or a kernel was missed.
- title: 'x\* of a badly scaled system'
  reason: The SVD of the unscaled matrix dropped short rows and columns, so errors were measured from a wrong point.
- title: Tables that were misread
  reason: >-
    Row labels under a missing or `Unnamed: 0` heading, triplets under a header, and Octave's text were read as plain
    numbers. `row_labels: false` and `format: table` give the old reading. A `.npz` or `.mat` file as `rhs` no longer
    gives a column of A, and `variable: A` no longer gives `Problem.A` where the file has an A of its own.
- title: Graphs and programs that were misread
  reason: >-
    An edge list's row labels, lines of counts, adjacency matrices and METIS files were read as edges. An MPS file's
    sense, `OBJNAME` and semi-continuous bounds could be lost. `suitesparse` could load another group's matrix of the
    same name.
- title: Text that looks like a number
  reason: >-
    A name, label or `str` parameter such as `1E234`, `007` or `1.10` stays as typed, so such a results folder has a new
    name: rename the old one to keep its runs.
