"""Names for the columns of the kernels' arrays, and the sizes that the compiler must know.

columns.pxd repeats them as C enums, which compile to constants, so change both files together. A
name that ends in COLUMNS, KINDS or EXTRAS is the number of columns before it. Each comment names
the array, whose own module defines the symbols.
"""

# Segments.costs: A, B, C, D, E and F of segments.py, then the cost of a free line.
VV, VW, WW, VY, WY, YY, FREE_LINE, COST_COLUMNS = range(8)

# Segments.sums: running sums over the readings.
SUM_X, SUM_XX, SUM_Y, SUM_XY, SUM_YY, SUM_COLUMNS = range(6)

# Segments.shapes: 1 / length, A, B, C and 1 / (A C - B^2).
PER_LENGTH, SHAPE_VV, SHAPE_VW, SHAPE_WW, PER_DETERMINANT, SHAPE_COLUMNS = range(6)

# Segments.links: the best trend at a knot is level + tilt w, with w the trend at the next.
LINK_LEVEL, LINK_TILT, LINK_COLUMNS = range(3)

# Any quadratic a v^2 + b v + c.
SQUARE, LINEAR, CONSTANT, QUADRATIC_COLUMNS = range(4)

# BreakSearch.path: a quadratic, then a link to the knot before.
BACK_LEVEL, BACK_TILT, PATH_COLUMNS = range(QUADRATIC_COLUMNS, QUADRATIC_COLUMNS + 3)

# BreakSearch.children: a row of `path`, then its bound.
BOUND, CHILD_COLUMNS = range(PATH_COLUMNS, PATH_COLUMNS + 2)

# BreakSearch.forbidden: the ends of an interval.
LOW, HIGH, INTERVAL_COLUMNS = range(3)

# Smoother.moments, after g and c'A: c'a and c'g.
MEAN, VARIANCE, MOMENT_EXTRAS = range(3)

# Smoother.steps, after P z / f and z'A / f: v / f and 1 / f.
SURPRISE, PRECISION, STEP_EXTRAS = range(3)

# Smoother.adjoint, after R: r and u.
OF_READINGS, OF_ANCHOR, ADJOINT_EXTRAS = range(3)

# The rows of Smoother.run's results: v, f, and where the readouts begin.
INNOVATION, INNOVATION_VARIANCE, FIRST_MEAN = range(3)

# The filter and smoother of `kalman` look for vanishing numbers only once in this many steps,
# because looking costs about as much as a step.
TIDY_STEPS = 32

# The nodes that TrendFilter runs side by side. Each entry of its arrays has that many numbers.
LANES = 64

# TrendFilter.gains: one over the innovation's variance, the gains, and the filtered covariance.
ROW_PRECISION, GAIN_LEVEL, GAIN_SLOPE, GAIN_NOISE = range(4)
VAR_LEVEL, VAR_SLOPE, VAR_NOISE = range(4, 7)
COV_LEVEL_SLOPE, COV_LEVEL_NOISE, COV_SLOPE_NOISE = range(7, 10)
# The share of the noise that is kept, and the running sum's gain, covariances and variance.
KEEP, GAIN_SUM, COV_SUM_LEVEL, COV_SUM_SLOPE, COV_SUM_NOISE, VAR_SUM, GAIN_COLUMNS = range(10, 17)
# Then the node's q, w and 1 / s2; a determinant, as a factor and a log; and the variance of ENTRY.
OWN_Q, OWN_WHITE, OWN_PRECISION, PRODUCT, LOG_DET, VAR_ENTRY = range(17, 23)
# Last, for each fixed column, its innovation times ROW_PRECISION.
WEIGHTED = 23

# TrendFilter.states, for each column: the four states, the innovation or else a linear function of
# the column, its sum of squares, and its product with each fixed column.
LEVEL, SLOPE, NOISE, SUM, ENTRY, SQUARES, CROSS = range(7)

# TrendCurves.back: N of trend_smoother.py, and then the three parts of r for each column.
N_LL, N_LS, N_LA, N_SS, N_SA, N_AA, FIRST_PULL = range(7)

# Mixer.sums: the number of partial sums that are kept of each total.
STRIP = 32

# Mixer.sums: the four totals of `find_tail`, and the two of `load`.
TAIL_TOTAL, DENSITY_TOTAL, SLOPE_TOTAL, CURVATURE_TOTAL, TOTAL_KINDS = range(5)
OFFSET_TOTAL, SQUARE_TOTAL = range(2)

# StudentTail.pieces: the four coefficients of a cubic, and a bound on its error.
PIECE_ERROR, PIECE_COLUMNS = range(4, 6)

# The nodes of trend: q, the white share, the row of their decays, and 1 / s2 or 0.
NODE_Q, NODE_WHITE, NODE_DECAY, NODE_PRECISION, NODE_COLUMNS = range(5)

# The rows of trend: the gap before, the extra and the known variance, and the weight in the sum.
ROW_GAP, ROW_EXTRA, ROW_KNOWN, ROW_WEIGHT, ROW_COLUMNS = range(5)

# TrendSmoother.curves: the trend, its rate, its change up to an anchor row, the trend with all
# other effects, and a new reading.
TREND, RATE, CHANGE, EXPECTED, READING, CURVE_KINDS = range(6)

# TrendSmoother.shocks: one wrong reading, or a lasting change of level.
OUTLIER, STEP, SHOCK_KINDS = range(3)

# Mixer.summarise: the mean, sd, 95% credible interval, and the chances below and above 0.
CENTRE, SD, LOWER, UPPER, BELOW, ABOVE, MIXTURE_COLUMNS = range(7)
