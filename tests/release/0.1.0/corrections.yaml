# Results of this release that were wrong, and that later releases therefore do not repeat.
#
# - title: the words with which its entry in docs/upgrading.md starts
#   reason: why the released result was wrong
#   cells: {baseline: {cell: the corrected counts}}, if a baseline beside this file moves
[]
