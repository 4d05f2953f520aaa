"""The output files: matrices with a column for each number of breaks, and 0 in unused cells."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.fortran import write
from trendtools.piecewise.noise import AR_ORDERS
from trendtools.piecewise.results import BreaksResult, Fit, NoiseModel

PAPER_MOST_BREAKS = 5
TREND_FILES = ("MBPYEAR", "MSR", "MQR", "MCOEFF", "MARMBP")
# A 1 or 2 at the braces marks the file of that AR order.
NOISE_FILES = ("ME{}YTS", "MR{}YTS", "M{}STATISTICS")
MONTE_CARLO_FILES = (
    "MU{}BPYEAR",
    "STD{}BPYEAR",
    "MU{}COEFF",
    "STD{}COEFF",
    "MACSTD{}BPYEAR",
    "MACSTD{}COEFF",
)


def file_names(with_monte_carlo: bool) -> list[str]:
    patterns = NOISE_FILES + MONTE_CARLO_FILES * with_monte_carlo
    variants = (pattern.format(order or "") for order in AR_ORDERS for pattern in patterns)
    return [f"{name}.DAT" for name in (*TREND_FILES, *variants)]


def matrices(result: BreaksResult) -> dict[str, Floats]:
    most = max(PAPER_MOST_BREAKS, len(result.fits) - 1)

    def by_breaks(rows: int, column: Callable[[Fit], Iterable[float]]) -> Floats:
        matrix = np.zeros((rows, most + 1))
        for fit in filter(None, result.fits):
            entries = list(column(fit))
            matrix[: len(entries), fit.breaks] = entries
        return np.nan_to_num(matrix)

    def by_noise(order: int, rows: int, column: Callable[[NoiseModel], Iterable[float]]) -> Floats:
        return by_breaks(rows, lambda fit: column(noise) if (noise := fit.noise[order]) else ())

    def block(order: int, rows: int, name: str, stage: int) -> Floats:
        return by_noise(
            order,
            rows,
            lambda noise: getattr(noise.monte_carlo[stage], name) if noise.monte_carlo else (),
        )

    def modelled(order: int) -> Floats:
        return by_breaks(
            len(result.values),
            lambda fit: (
                np.where(np.isnan(result.values), fit.trend, result.values - noise.residuals)
                if (noise := fit.noise[order])
                else ()
            ),
        )

    found = [
        by_breaks(most, lambda fit: fit.times),
        by_breaks(3, lambda fit: [noise.ssr if noise else 0 for noise in fit.noise]),
        by_breaks(3, lambda fit: [noise.bic if noise else 0 for noise in fit.noise]),
        by_breaks(most + 2, lambda fit: [*fit.slopes, fit.intercept]),
        np.array(
            [
                [choice.ar, choice.breaks] if choice else [0, 0]
                for choice in (result.primary, result.secondary)
            ]
        ),
    ]
    for order in AR_ORDERS:
        found += [
            modelled(order),
            by_noise(order, len(result.values), lambda noise: noise.residuals),
            by_noise(
                order, 11, lambda noise: astuple(noise.statistics) if noise.statistics else ()
            ),
        ]
        if result.sample_sizes:
            stages = range(len(result.sample_sizes))
            for rows, name in ((most, "times"), (most + 2, "coefficients")):
                for moment in ("mean", "sd"):
                    found.append(
                        np.vstack(
                            [block(order, rows, f"{name}_{moment}", stage) for stage in stages]
                        )
                    )
            found += [
                block(order, most, "times_sd", -1),
                block(order, most + 2, "coefficients_sd", -1),
            ]
    return dict(zip(file_names(bool(result.sample_sizes)), found, strict=True))


def matrix_lines(name: str, matrix: Floats) -> Iterator[str]:
    whole = name in ("MBPYEAR.DAT", "MARMBP.DAT") and (matrix == np.rint(matrix)).all()
    # Fortran drops the E of a three-digit exponent, which other programs cannot read.
    sizes = np.abs(matrix[matrix != 0])
    real = "ES18.10E3" if ((sizes < 1e-98) | (sizes > 1e98)).any() else "ES17.10"
    field = f"I{max(5, len(str(int(np.abs(matrix).max()))) + 1)}" if whole else real
    return (write(f"({matrix.shape[1]}(1X,{field}))", *row) for row in matrix.tolist())
