"""Reading back an AR model that `arfit --json` printed."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.methods.arfit.results import Process, Terms

if TYPE_CHECKING:
    pass


def read_process(path: Path) -> tuple[Process, list[str], Terms | None]:
    """Return the process, its variables' names and its terms. Only A and C are required."""
    source = decoding.source_name(path)
    try:
        model = json.loads("\n".join(decoding.read_text(path).lines))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{source}: this is not JSON: {error}") from None
    except ValueError as error:
        raise InputError(
            str(error) if isinstance(error, InputError) else f"{source}: {error}"
        ) from None
    try:
        covariance, matrices = (
            np.array(model["C"], dtype=float, ndmin=2),
            np.array(model["A"], dtype=float),
        )
        size = len(covariance)
        w = np.zeros(size) if model.get("w") is None else np.array(model["w"], dtype=float, ndmin=1)
        matrices = matrices if matrices.size else np.zeros((0, size, size))
        names = [
            str(name)
            for name in model.get("names") or (f"v{number}" for number in range(1, size + 1))
        ]
        shaped = covariance.shape == matrices.shape[1:] == (size, size) and w.shape == (size,) == (
            len(names),
        )
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        shaped = False
    if (
        not shaped
        or not size
        or not all((np.abs(part) < 1e300).all() for part in (w, matrices, covariance))
    ):
        raise InputError(
            f"{source}: a model needs finite w (m numbers), A (p matrices, m by m) and C (m by m), "
            "as `trendtools arfit --json` prints them"
        )
    caps.MAX_AR_PREDICTORS.check(size * len(matrices), source)
    return Process(w, matrices, covariance), names, read_terms(model.get("terms"), size, source)


def read_terms(saved: Any, size: int, source: str) -> Terms | None:
    if saved is None:
        return None

    def numbers(key: str, dimensions: int) -> Floats | None:
        if saved.get(key) is None:
            return None
        found = np.array(saved[key], dtype=float)
        if found.ndim != dimensions or found.shape[-1] != size or not (np.abs(found) < 1e300).all():
            raise ValueError(key)
        return found

    try:
        trend, cycle, weights = numbers("trend", 1), numbers("cycle", 2), numbers("weights", 2)
        names = tuple(map(str, saved.get("regressor_names") or ()))
        if len(names) == (0 if weights is None else len(weights)):
            return Terms(trend=trend, cycle=cycle, regressor_names=names, weights=weights)
    except (AttributeError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{source}: terms may hold trend (m numbers), cycle (m numbers for every season) and "
        "weights (m numbers for each of regressor_names), all finite and none null"
    )
