"""The tunable thresholds of the driver and the problems, each with its reason. Those of a method are in its file.

Most of them decide at which iteration a run ends, and users keep those counts as baselines.
"""

# Work is counted in flops and never timed, so that a seed gives the same run on every machine.

STEP_OVERHEAD = 32.0
"""What a compiled iteration costs besides its flops: drawing a row and finding it in memory."""
TERM_OVERHEAD = 8.0
"""The same for one term of a residual's norm, whose rows come in order."""
PYTHON_ITERATION, PYTHON_ROW = 4e5, 2e3
"""What the interpreter costs for an iteration and for a row."""
ASSUMED_ROW_ENTRIES = 20
"""Where the cost of a pass is unknown, checks and limits assume a sparse matrix with so many entries a row."""

# Checks of the stopping metric.

CHECK_SHARE = 0.1
"""Spaced checks take at most this share of the work."""
CHECK_GROWTH = 1 / 64
"""They come no sooner than the work has grown by this share, so a long run overshoots by about 2%."""
FIRST_TERMS, FAIR_SAMPLE = 4, 16
"""A norm is first compared with the tolerance after 4 terms. Fewer than 16 say too little to estimate the rest."""
LOWER_BOUND_FROM_STEPS = 8
"""With fewer iterations in an epoch a full check costs little more than a step, so a lower bound saves nothing."""
NOTICEABLE_ROUNDING = 1e-3
"""The final residual is computed afresh if rounding could be more than this share of the loop's value."""
TIGHT_TOLERANCE = 1e-9
"""At or below this, the rounding of updated residuals could change a greedy method's count."""

# The default limit, and stalls.

LEAST_EPOCHS, MOST_EPOCHS, LIMIT_FLOPS = 1000, 1e7, 1e10
"""With no limit given, a run gets as many epochs as make these flops, which take seconds, within these bounds."""
STALL_BUDGET_FLOPS, STALL_BUDGET_SWEEPS = 2e10, 2000
"""A stalled run is given up only past the greater of these, which no compiled row method reaches by its limit."""
STALL_FACTOR = 0.5
"""A run is given up if doubling its length does not bring its metric down by this factor."""
FIRST_STALL_TEST, FIRST_STALL_TEST_IF_TINY, TINY_SWEEP_FLOPS = 256, 4096, 1e4
"""The iteration of the first test. On a tiny problem a pause costs as much as thousands of steps."""
STALL_NOTE_FACTOR, STALL_NOTE_FROM, STALL_NOTE_EPOCHS = 0.8, 0.6, 8
"""A note calls a run of 8 epochs or more stalled only if its last 40% gained under 20%: slow is not stalled."""
MOVED_AWAY = 1e4
"""A metric that ends this many times above its least value has done more than fluctuate."""
UNEVEN_ROWS = 1e3
"""With rows further apart in length, the residual may hide that many times the tolerance in a short one."""
CLEAR_OF_ROUNDING = 100
"""The rounding of a residual is only estimated, so a residual counts as real from this many times that."""
DIAGNOSIS_SHARE, DIAGNOSIS_WORK = 0.06, 5e5
"""Finding why a run failed may take this share of its flops, which is about a tenth of its time, and 0.3 ms besides."""
UNEVEN_COLUMNS = 30
"""From this ratio of column norms on, a small normal residual need not be small for A with unit columns."""
STEADY_GAIN = 0.98
"""A run that its limit cuts off was still gaining if its last 40% brought the metric down steadily, by this factor."""

# The NCP rule, whose distances are about 0.4 for white noise. It looks once an epoch.

NCP_LEAST_WAIT = 4
"""A minimum counts once it has stood for so many looks, and for as many as led to it."""
NCP_STILL_SIGNAL = 0.5
"""Edges look white too. A residual that later falls by this factor was not noise, so its minimum is dropped."""
NCP_GAIN, NCP_LEAST_GAIN = 0.5, 0.75
"""A minimum must be under the first share of b's distance, or under the second and lower by more than chance."""
NCP_BY_CHANCE = 4 * 6**-0.5
"""Four times the root mean square distance of white noise, whatever its length."""
NCP_LONGEST_WAIT, NCP_MOST_LOOKS = 50, 500
"""With no such gain after 50 looks past the minimum, or 500 in all, b was not a smooth signal in noise."""
NCP_SHORTEST_SIGNAL = 8
"""A shorter one has too few frequencies to judge."""

# The history and the clock.

HISTORY_GROWTH = 1.1
"""Points this far apart draw a smooth curve, and their count grows only as the logarithm of the run's length."""
SPARSE_HISTORY_SHARE, FREE_POINT_FLOPS = 0.02, 5e4
"""A sparse history takes at most this share of the work. A point under these flops costs less than a pause."""
PAUSE_SECONDS = 0.05
"""The loop returns to Python this often, for Ctrl-C and the time limit. Pauses change no number."""
FIRST_PAUSE_FLOPS = 2e7
"""Before it has been timed, a run makes as many iterations as there are sweeps in these flops."""
REPLAY_SECONDS, MOST_REPLAYS = 0.02, 25
"""A shorter time is mostly noise, so a short run is replayed until it has taken this long."""

SAMPLED_SHARE, SAMPLED_SECONDS, SAMPLED_ITERATIONS = 0.05, 0.01, 100
"""A long run is timed on its first iterations: this share of them, for this long, and this many, all at least."""
EVEN_WORK = 0.02
"""Those stand for the rest if their counted work per iteration is within this share of the whole run's."""

LEAST_REPLAYS, LONG_REPLAY_SECONDS = 3, 0.2
"""A median of three bears one interruption. A run as long as this hides one, and needs only one that had none."""

AGREEING_REPLAYS = 1.05
"""If the slower of two replays is within this factor of the faster, a third could not move their median further."""

INTERRUPTED = 1.1
"""A replay whose elapsed time is this many times its processor time had to wait for the processor."""

# Changes of variables, and faster paths.

ORDINARY_EXPONENTS, SINGLE_EXPONENTS = 80, 20
"""A size beyond 2 to this power is scaled, so that its fourth power stays far inside floating point."""
COMPRESSION_TOLERANCE, COMPRESSION_ENTRIES = 1e-12, 1000
"""Below that tolerance the rounding of a QR factor could pass for convergence. With fewer entries it saves nothing."""
SMALL_SYSTEM_FLOPS = 3e6
"""The small-system path spends at most these before it hands the system to the driver, which starts again."""
SHARED_PASS_COLUMNS, SHARED_PASS_ENTRIES = 5, 3e5
"""A shared pass takes as long as four single ones. With fewer entries, its checks in Python cost what it saves."""
