"""The output of Liu and Jacobi's program: one matrix in each .DAT file.

`cli.breaks` writes these matrices, and `check` compares them with earlier files. In all but MARMBP,
column m belongs to the trend with m breaks, and is filled from the top. Unused cells are 0.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, fields
from operator import attrgetter

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.fortran import write
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, Fit, MonteCarlo, NoiseModel, Statistics

# The paper's files have columns for 0 to 5 breaks, and keep them when fewer breaks are tried.
PAPER_MAX_BREAKS = 5
# These hold the break times, sums of squares, BICs, coefficients, and the two chosen models.
TREND_FILES = ("MBPYEAR", "MSR", "MQR", "MCOEFF", "MARMBP")
# The other files exist for each AR order, which goes at the braces unless it is 0. These hold the
# modelled series, its residuals, and their statistics.
NOISE_FILES = ("ME{}YTS", "MR{}YTS", "M{}STATISTICS")
# MU and STD are the means and standard deviations at each sample size, one block below another.
# MACSTD repeats the block of the largest sample.
MONTE_CARLO_FILES = (
    "MU{}BPYEAR",
    "STD{}BPYEAR",
    "MU{}COEFF",
    "STD{}COEFF",
    "MACSTD{}BPYEAR",
    "MACSTD{}COEFF",
)
# These files are written as integers if all their cells are whole.
WHOLE_NUMBER_FILES = ("MBPYEAR.DAT", "MARMBP.DAT")
# Numbers outside this range may need three digits for their exponent.
SMALLEST_PLAIN = 1e-98
LARGEST_PLAIN = 1e98


def name_file(pattern: str, order: int) -> str:
    """Return the name of a file for one AR order, such as MEYTS.DAT or ME1YTS.DAT."""
    return pattern.format(order if order else "") + ".DAT"


def list_file_names() -> list[str]:
    """Return the name of every file that a run can write."""
    names = [f"{name}.DAT" for name in TREND_FILES]
    for order in AR_ORDERS:
        names += [name_file(pattern, order) for pattern in NOISE_FILES + MONTE_CARLO_FILES]
    return names


def count_break_rows(result: BreaksResult) -> int:
    """Return the most breaks for which the files have room."""
    return max(PAPER_MAX_BREAKS, len(result.fits) - 1)


def make_matrices(result: BreaksResult) -> dict[str, Floats]:
    """Return each file's matrix by its name. A run without draws has no Monte-Carlo files."""
    matrices = {}
    for name, matrix in zip(TREND_FILES, make_trend_matrices(result), strict=True):
        matrices[f"{name}.DAT"] = matrix
    for order in AR_ORDERS:
        for pattern, matrix in zip(NOISE_FILES, make_noise_matrices(result, order), strict=True):
            matrices[name_file(pattern, order)] = matrix
        if result.sample_sizes:
            spreads = make_monte_carlo_matrices(result, order)
            for pattern, matrix in zip(MONTE_CARLO_FILES, spreads, strict=True):
                matrices[name_file(pattern, order)] = matrix
    return matrices


def tabulate_fits(
    result: BreaksResult, rows: int, column_of: Callable[[Fit], Iterable[float]]
) -> Floats:
    """Return a matrix with the numbers of each fitted trend in its column, and 0 for NaN."""
    matrix = np.zeros((rows, count_break_rows(result) + 1))
    for fit in filter(None, result.fits):
        column = list(column_of(fit))
        matrix[: len(column), fit.breaks] = column
    return np.nan_to_num(matrix)


def tabulate_models(
    result: BreaksResult,
    order: int,
    rows: int,
    column_of: Callable[[Fit, NoiseModel], Iterable[float]],
) -> Floats:
    """Return a matrix with a column for each trend that has a noise model of this AR order."""

    def column_of_fit(fit: Fit) -> Iterable[float]:
        noise = fit.noise[order]
        return column_of(fit, noise) if noise else ()

    return tabulate_fits(result, rows, column_of_fit)


def make_trend_matrices(result: BreaksResult) -> list[Floats]:
    """Return the matrices of TREND_FILES, in that order."""

    def list_squares(fit: Fit) -> list[float]:
        return [noise.ssr if noise else 0 for noise in fit.noise]

    def list_bics(fit: Fit) -> list[float]:
        return [noise.bic if noise else 0 for noise in fit.noise]

    max_breaks = count_break_rows(result)
    chosen = []
    for choice in (result.primary, result.secondary):
        chosen.append([choice.ar, choice.breaks] if choice else [0, 0])
    return [
        tabulate_fits(result, max_breaks, lambda fit: fit.times),
        tabulate_fits(result, len(AR_ORDERS), list_squares),
        tabulate_fits(result, len(AR_ORDERS), list_bics),
        tabulate_fits(result, max_breaks + 2, lambda fit: [*fit.slopes, fit.intercept]),
        np.array(chosen),
    ]


def make_noise_matrices(result: BreaksResult, order: int) -> list[Floats]:
    """Return the matrices of NOISE_FILES for one AR order."""

    def model_series(fit: Fit, noise: NoiseModel) -> Floats:
        # This is the trend plus its AR part. A gap has no residual, and gets the trend alone.
        return np.where(np.isnan(result.values), fit.trend, result.values - noise.residuals)

    def list_statistics(_: Fit, noise: NoiseModel) -> Iterable[float]:
        return astuple(noise.statistics) if noise.statistics else ()

    steps = len(result.values)
    return [
        tabulate_models(result, order, steps, model_series),
        tabulate_models(result, order, steps, lambda _, noise: noise.residuals),
        tabulate_models(result, order, len(fields(Statistics)), list_statistics),
    ]


def make_monte_carlo_matrices(result: BreaksResult, order: int) -> list[Floats]:
    """Return the matrices of MONTE_CARLO_FILES for one AR order."""

    def make_block(rows: int, moment_of: Callable[[MonteCarlo], Floats], stage: int) -> Floats:
        def column_of(_: Fit, noise: NoiseModel) -> Iterable[float]:
            return moment_of(noise.monte_carlo[stage]) if noise.monte_carlo else ()

        return tabulate_models(result, order, rows, column_of)

    def make_blocks(rows: int, moment: str) -> list[Floats]:
        stages = range(len(result.sample_sizes))
        return [make_block(rows, attrgetter(moment), stage) for stage in stages]

    time_rows = count_break_rows(result)
    # There is one slope more than there are breaks, and then the intercept.
    coefficient_rows = time_rows + 2
    time_sds = make_blocks(time_rows, "times_sd")
    coefficient_sds = make_blocks(coefficient_rows, "coefficients_sd")
    return [
        np.vstack(make_blocks(time_rows, "times_mean")),
        np.vstack(time_sds),
        np.vstack(make_blocks(coefficient_rows, "coefficients_mean")),
        np.vstack(coefficient_sds),
        time_sds[-1],
        coefficient_sds[-1],
    ]


def choose_field(name: str, matrix: Floats) -> str:
    """Return the Fortran edit descriptor that suits all numbers of a file."""
    if name in WHOLE_NUMBER_FILES and (matrix == np.rint(matrix)).all():
        digits = len(str(int(np.abs(matrix).max())))
        # The field has room for a sign, and at least for a year.
        return f"I{max(5, digits + 1)}"
    # Unless it is asked for three digits, Fortran drops the E of such an exponent, and other
    # programs cannot read that.
    sizes = np.abs(matrix[matrix != 0])
    if ((sizes < SMALLEST_PLAIN) | (sizes > LARGEST_PLAIN)).any():
        return "ES18.10E3"
    return "ES17.10"


def format_matrix(name: str, matrix: Floats) -> Iterator[str]:
    """Return the lines of the file with this name, one for each row of its matrix."""
    row_format = f"({matrix.shape[1]}(1X,{choose_field(name, matrix)}))"
    return (write(row_format, *row) for row in matrix.tolist())
