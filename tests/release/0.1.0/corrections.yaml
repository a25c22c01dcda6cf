# Results of this release that were wrong, and that later releases therefore do not repeat.
#
# - title: the words with which its entry in docs/upgrading.md starts
#   reason: why the released result was wrong
#   cells: {baseline: {cell: the corrected counts}}, if a baseline beside this file moves
- title: "`@kernel` on strided arrays"
  reason: Code compiled for a Fortran-ordered array was reused for a strided one, and read the wrong entries.
- title: Files named by text
  reason: A file that a plug-in's `str` parameter named was no part of a run's identity, so stale runs were shown.
