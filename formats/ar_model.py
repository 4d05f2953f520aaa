"""Reading back an autoregressive model that `arfit --json` printed, or that a user wrote.

`simulate` calls `read_process`. The model of m variables and order p is

    v(t) = w + A(1) v(t-1) + ... + A(p) v(t-p) + noise(t),

in which the noise has the covariance matrix C. The JSON keys w, A and C hold these.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.methods.arfit.results import Process, Terms

# A number from this size on is so near overflow that it is refused like an infinite one.
LARGEST_COEFFICIENT = 1e300


class SavedProcess(NamedTuple):
    """A process, the names of its variables, and any terms for a trend, cycle or regressors."""

    process: Process
    names: list[str]
    terms: Terms | None


def read_process(path: Path) -> SavedProcess:
    """Return the model in a JSON file. Only A and C are required, and w is 0 if it is absent."""
    source = decoding.name_source(path)
    model = load_json(path, source)
    try:
        process, names = parse_process(model, source)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        raise InputError(
            f"{source}: a model needs finite w (m numbers), A (p matrices, m by m) and C (m by m), "
            "as `trendtools arfit --json` prints them"
        ) from None
    if model.get("terms") is None:
        return SavedProcess(process, names, None)
    try:
        terms = parse_terms(model["terms"], len(names))
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{source}: terms may hold trend (m numbers), cycle (m numbers for every season) and "
            "weights (m numbers for each of regressor_names), all finite and none null"
        ) from None
    return SavedProcess(process, names, terms)


def load_json(path: Path, source: str) -> Any:
    try:
        return json.loads("\n".join(decoding.read_text(path).lines))
    except InputError:
        raise
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{source}: this is not JSON: {error}") from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def are_finite(numbers: Floats) -> bool:
    return bool((np.abs(numbers) < LARGEST_COEFFICIENT).all())


def parse_process(model: Any, source: str) -> tuple[Process, list[str]]:
    """Return the process and its variables' names. JSON of another form raises a built-in error."""
    covariance = np.array(model["C"], dtype=float, ndmin=2)
    size = len(covariance)
    matrices = np.array(model["A"], dtype=float)
    if matrices.size == 0:
        # A model of order 0 is white noise.
        matrices = np.zeros((0, size, size))
    intercept = np.zeros(size)
    if model.get("w") is not None:
        intercept = np.array(model["w"], dtype=float, ndmin=1)
    names = [f"v{number}" for number in range(1, size + 1)]
    if model.get("names"):
        names = [str(name) for name in model["names"]]

    are_square = covariance.shape == (size, size) and matrices.shape[1:] == (size, size)
    if size == 0 or not are_square or intercept.shape != (size,) or len(names) != size:
        raise ValueError("the shapes do not agree")
    if not all(map(are_finite, (intercept, matrices, covariance))):
        raise ValueError("a number is not finite")
    caps.MAX_AR_PREDICTORS.check(size * len(matrices), source)
    return Process(intercept, matrices, covariance), names


def parse_terms(saved: Any, size: int) -> Terms:
    """Return the terms for `size` variables. JSON of another form raises a built-in error."""

    def parse_array(key: str, dimensions: int) -> Floats | None:
        if saved.get(key) is None:
            return None
        array = np.array(saved[key], dtype=float)
        if array.ndim != dimensions or array.shape[-1] != size or not are_finite(array):
            raise ValueError(key)
        return array

    trend = parse_array("trend", 1)
    cycle = parse_array("cycle", 2)
    weights = parse_array("weights", 2)
    names = tuple(map(str, saved.get("regressor_names") or ()))
    regressor_count = 0 if weights is None else len(weights)
    if len(names) != regressor_count:
        raise ValueError("regressor_names")
    return Terms(trend=trend, cycle=cycle, regressor_names=names, weights=weights)
