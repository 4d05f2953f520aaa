"""The answers to the questions that `trend` and `kalman` share, as entries of a row."""

from trendtools.batching.items import Record
from trendtools.chances import Classification, Exceedance


def chance_entries(exceed: Exceedance | None, below: Exceedance | None, last: int) -> Record:
    return {
        f"{side}_{name}": getattr(chances, name)[last]
        for side, chances in (("exceed", exceed), ("below", below))
        if chances
        for name in ("chance", "lower", "upper")
    }


def class_entries(found: Classification | None, name: str) -> Record:
    """Of the factor of change from the first time to the last."""
    if found is None:
        return {}
    limits = {f"{name}_lower": found.lower[0], f"{name}_upper": found.upper[0]}
    return {name: found.rate[0], **limits, "class": found.classes[0]}
