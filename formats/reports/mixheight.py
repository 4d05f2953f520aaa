"""The summary, JSON and tables of `mixheight`."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import aligned, format_count, interval
from trendtools.formats.tidy import Columns, Record, in_columns
from trendtools.methods.mixheight.results import MixheightResult

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets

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
FLAGS = {
    "stable": "the air near the ground is stable, so there may be no mixed layer at all",
    "not_mixed": (
        "theta_v rises by more than 2 K/km below the height, so that layer is not well mixed"
    ),
    "edge": "the height is at one end of the profile, where few levels support it",
    "top_sensitive": "the height moves by more than 200 m when the top is 3, 4 or 5 km",
    "parcel_differs": "the parcel height is more than 300 m away",
    "coarse": (
        "the next level is more than 300 m higher, and the true height may lie anywhere between"
    ),
    "correlated": "the residuals are correlated, so a 95% set under white noise is too narrow",
}
# With these the model's picture of the air is wrong, not just imprecise.
MODEL_FAILS = frozenset({"stable", "not_mixed", "edge"})


class SoundingRow(NamedTuple):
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


def sounding_record(row: SoundingRow, result: MixheightResult | None) -> Record:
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


def tables(rows: list[SoundingRow], only: MixheightResult | None) -> dict[str, Columns]:
    """Return the tables of `--out`. A single sounding also gets its profile and posterior."""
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


def metres(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}"


def credible_range(row: SoundingRow) -> str:
    lower, upper = metres(row.figures["set_lower_agl"]), metres(row.figures["set_upper_agl"])
    return (lower if lower == upper else f"{lower}-{upper}") + (
        "*" if row.figures["set_has_gaps"] else ""
    )


def time_label(row: SoundingRow) -> str:
    return f"{row.time.isoformat(' ', 'minutes')}" if row.time else "-"


def sounding_label(row: SoundingRow) -> str:
    return ", ".join(
        filter(None, [row.station or row.file, f"{time_label(row)} UTC" if row.time else None])
    )


def advice(row: SoundingRow) -> str:
    return "no" if MODEL_FAILS.intersection(row.flags) else "check" if row.flags else "yes"


def summary(rows: list[SoundingRow], assumptions: str) -> list[str]:
    lines = single(rows[0]) if len(rows) == 1 else table(rows)
    counts = Counter(flag for row in rows for flag in row.flags)
    legend = [
        (name + (f" ({counts[name]:,})" if len(rows) > 1 else ""), meaning)
        for name, meaning in FLAGS.items()
        if counts[name]
    ]
    lines += ["", "Flags", *aligned(legend, 2)] if legend else []
    if any(row.figures.get("set_has_gaps") for row in rows):
        lines += ["", "* The 95% set has gaps: the posterior has more than one peak."]
    if len(rows) > 1 and any(row.figures.get("refitted") for row in rows):
        lines += ["", "+ Fitted again with a positive jump, since the surface is hot."]
    return [*lines, "", assumptions]


def single(row: SoundingRow) -> list[str]:
    found = row.figures

    def parameter(name: str, factor: float, unit: str) -> str:
        mean, lower, upper = (
            factor * found[key] for key in (name, f"{name}_lower", f"{name}_upper")
        )
        return interval(mean, lower, upper, unit=f" {unit}")

    verdicts = {
        "no": "The model does not apply to this sounding: do not use this height. See the flags.",
        "check": "Check the flags before using this height.",
        "yes": "No flag is raised.",
    }
    facts = [
        (
            "Mixing height",
            f"{metres(found['height_agl'])} m above ground, probability {found['probability']:.2f}",
        ),
        ("95% set", f"{credible_range(row)} m"),
        ("Next level", f"{metres(found['next_height_agl'])} m"),
        ("Parcel height", f"{metres(found['parcel_height_agl'])} m".replace("- m", "not reached")),
        (
            "Richardson height",
            f"{metres(found['richardson_height_agl'])} m".replace("- m", "no wind, or not reached"),
        ),
        ("Mixed layer, T1", parameter("T1", 1, "K")),
        ("Jump, delta", parameter("delta", 1, "K")),
        ("P(delta <= 0)", no_jump(row)),
        ("Slope above, gamma", parameter("gamma", 1000, "K/km")),
    ]
    ground = (
        f"{format_count(found['levels'], 'level')}, ground at {metres(found['surface_height'])} m"
    )
    return [f"{sounding_label(row)}: {ground}", "", *aligned(facts, 2), "", verdicts[advice(row)]]


def no_jump(row: SoundingRow) -> str:
    chance = row.figures["p_delta_nonpositive"]
    if row.figures["refitted"]:
        return "0: a positive jump is imposed, since the surface is hot"
    return f"{chance:.2f}" + (", which is normal" if chance > 0.5 else "")


def table(rows: list[SoundingRow]) -> list[str]:
    cells = [
        ["station", "time (UTC)", "height", "95% set", "next", "parcel", "Ri 0.25", "use", "flags"]
    ]
    for row in rows:
        cells.append([row.station or Path(row.file).name, time_label(row)])
        if row.error:
            cells[-1] += ["-", "-", "-", "-", "-", "no", row.error.splitlines()[0]]
            continue
        others = (
            metres(row.figures[f"{name}_height_agl"]) for name in ("next", "parcel", "richardson")
        )
        cells[-1] += [
            metres(row.figures["height_agl"]) + ("+" if row.figures["refitted"] else ""),
            credible_range(row),
            *others,
            advice(row),
            " ".join(row.flags),
        ]
    verdicts = Counter("error" if row.error else advice(row) for row in rows)
    words = {
        "yes": "without flags",
        "check": "to check",
        "no": "where the model does not apply",
        "error": "unusable",
    }
    tally = ", ".join(f"{verdicts[key]:,} {text}" for key, text in words.items() if verdicts[key])
    return [
        f"{format_count(len(rows), 'sounding')}: {tally}",
        "Heights in metres above ground",
        "",
        *aligned(cells, (0, 1, 7, 8)),
    ]


def assumed(choices: Mapping[str, Any]) -> str:
    parts = [
        f"levels up to {choices['top']:g} m",
        "the exact posterior" if choices["posterior"] == "exact" else "the posterior as printed",
        "white noise" if choices["noise"] == "white" else "AR(1) noise",
        "a uniform prior" if choices["prior"] is None else "the given prior",
    ]
    if choices["positive_jump"]:
        parts.append("a positive jump")
    return f"Assumed: {', '.join(parts)}."


def row_warnings(rows: list[SoundingRow]) -> list[str]:
    """Return the first few, since every row keeps its own."""
    found = []
    for row in rows:
        for message in [f"not usable: {row.error}"] if row.error else row.warnings:
            place = f"{row.file}, {time_label(row)}" if row.time else row.file
            found.append(f"{place}: {message.removeprefix(row.file).lstrip(':, ')}")
    if len(found) > 10:
        return [*found[:10], f"and {len(found) - 10:,} more; --out and --json have them all"]
    return found


def make_report(result: MixheightResult, choices: Mapping[str, Any] | None = None) -> Report:
    row = SoundingRow(
        "sounding", None, None, figures(result), result.flags, warnings=result.warnings
    )
    return report_of_several([row], result, choices)._replace(warnings=result.warnings)


def report_of_several(
    rows: list[SoundingRow], only: MixheightResult | None, choices: Mapping[str, Any] | None
) -> Report:
    """Return the report of several soundings, of which only the rows are kept."""

    def record() -> Record:
        return {"soundings": [sounding_record(rows[0], only)]} if only else {}

    def sheets() -> "Sheets":
        from trendtools.formats.reports.mixheight_plot import mixheight_sheets

        return mixheight_sheets(rows, only, choices or {})

    assumptions = assumed(choices) if choices else ""
    views = (lambda: summary(rows, assumptions), record, lambda: tables(rows, only), sheets)
    return Report("Mixing height", row_warnings(rows), *views, "profile")
