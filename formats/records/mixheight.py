"""`mixheight` as JSON and CSV."""

from datetime import datetime
from typing import NamedTuple

from trendtools.formats.tidy import Columns, Record, in_columns
from trendtools.mixing_layer.results import MixheightResult

PARAMETERS = ("T1", "delta", "gamma")
SCALARS = (
    "surface_height",
    "height",
    "height_agl",
    "next_height_agl",
    "mean_height",
    "probability",
    "parcel_height_agl",
    "richardson_height_agl",
    "p_delta_nonpositive",
)


class Row(NamedTuple):
    """What is kept of each sounding, small enough for decades of them.

    `figures` is empty after an error.
    """

    file: str
    station: str | None
    time: datetime | None
    figures: Record
    flags: tuple[str, ...] = ()
    error: str | None = None
    warnings: tuple[str, ...] = ()

    def identity(self) -> Record:
        return {
            "file": self.file,
            "station": self.station,
            "time": self.time and f"{self.time.isoformat()}Z",
        }


def figures(result: MixheightResult) -> Record:
    found = {name: getattr(result, name) for name in SCALARS}
    credible = result.credible_set_heights
    found["set_lower_agl"], found["set_upper_agl"] = (
        float(credible[end] - result.surface_height) for end in (0, -1)
    )
    found["set_has_gaps"] = len(credible) < int(
        ((result.heights >= credible[0]) & (result.heights <= credible[-1])).sum()
    )
    for name in PARAMETERS:
        marginal = getattr(result, name)
        found |= {
            name: marginal.mean,
            f"{name}_lower": marginal.lower,
            f"{name}_upper": marginal.upper,
        }
    return found | {"levels": len(result.heights), "refitted": result.refitted}


def sounding_record(row: Row, result: MixheightResult | None) -> Record:
    if result is None:
        return row.identity() | {"error": row.error}
    return row.identity() | {
        **row.figures,
        **{
            name: getattr(result, name)
            for name in ("index", "credible_set_heights", "pmf", "correlation", "flags")
        },
        "profile": {"height": result.heights, "theta_v": result.theta_v},
        "warnings": row.warnings,
    }


def tables(rows: list[Row], only: MixheightResult | None) -> dict[str, Columns]:
    """A single sounding also gets its profile and posterior."""
    names = next(row.figures for row in rows if row.figures)
    entries = [
        row.identity()
        | {name: row.figures.get(name) for name in names}
        | {"flags": " ".join(row.flags), "warnings": "; ".join(row.warnings), "error": row.error}
        for row in rows
    ]
    found = {"heights": in_columns(entries)}
    if only:
        probability = [*only.pmf.tolist(), 0.0, 0.0]
        found["profile"] = {
            "height": only.heights,
            "theta_v": only.theta_v,
            "fitted": only.fitted,
            "probability": probability,
        }
    return found
