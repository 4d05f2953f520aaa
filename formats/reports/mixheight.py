"""The summary, JSON and tables of `mixheight`.

The command reduces each fit to a `SoundingRow`, and passes them all to `make_report_of_rows`. A
result in Python shows itself through `make_report`. Throughout, `sole_result` is the whole result
if there is just one sounding, and otherwise None.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import align_columns, format_count, format_interval
from trendtools.formats.tidy import Columns, Record, gather_columns
from trendtools.methods.mixheight.results import MixheightResult

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets

PARAMETERS = ("T1", "delta", "gamma")
# The fields of a result that every row keeps as they are.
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
# What each flag means. The thresholds are those of `methods/mixheight/layer.py`.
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
# The verdict on one sounding, for each answer of `judge_use`.
VERDICTS = {
    "no": "The model does not apply to this sounding: do not use this height. See the flags.",
    "check": "Check the flags before using this height.",
    "yes": "No flag is raised.",
}
# How the soundings with each answer are counted above a table, in this order.
TALLY_WORDS = {
    "yes": "without flags",
    "check": "to check",
    "no": "where the model does not apply",
    "error": "unusable",
}
HEADINGS = (
    "station",
    "time (UTC)",
    "height",
    "95% set",
    "next",
    "parcel",
    "Ri 0.25",
    "use",
    "flags",
)
# These columns hold words, and are aligned to the left.
TEXT_COLUMNS = (0, 1, 7, 8)
# A long archive may have thousands of warnings, so only this many are printed.
MAX_WARNINGS = 10


class SoundingRow(NamedTuple):
    """What is kept of each sounding, small enough for decades of them.

    `numbers` comes from `collect_numbers`, and is empty after an error.
    """

    file: str
    station: str | None
    time: datetime | None
    numbers: Record
    flags: tuple[str, ...] = ()
    error: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def identity(self) -> Record:
        """The fields that say which sounding this is."""
        time = f"{self.time.isoformat()}Z" if self.time else None
        return {"file": self.file, "station": self.station, "time": time}


def collect_numbers(result: MixheightResult) -> Record:
    """Return the single numbers of a result, in the order of the JSON and of the table."""
    numbers = {name: getattr(result, name) for name in SCALARS}
    lowest = result.credible_set_heights[0]
    highest = result.credible_set_heights[-1]
    numbers["set_lower_agl"] = float(lowest - result.surface_height)
    numbers["set_upper_agl"] = float(highest - result.surface_height)
    is_between = (result.heights >= lowest) & (result.heights <= highest)
    numbers["set_has_gaps"] = len(result.credible_set_heights) < int(is_between.sum())
    for name in PARAMETERS:
        marginal = getattr(result, name)
        numbers[name] = marginal.mean
        numbers[f"{name}_lower"] = marginal.lower
        numbers[f"{name}_upper"] = marginal.upper
    numbers["levels"] = len(result.heights)
    numbers["refitted"] = result.refitted
    return numbers


def make_record(row: SoundingRow, result: MixheightResult | None) -> Record:
    """Return the JSON of one sounding. One that could not be fitted has only its error."""
    if result is None:
        return row.identity | {"error": row.error}
    return {
        **row.identity,
        **row.numbers,
        "index": result.index,
        "credible_set_heights": result.credible_set_heights,
        "pmf": result.pmf,
        "correlation": result.correlation,
        "flags": result.flags,
        "profile": {"height": result.heights, "theta_v": result.theta_v},
        "warnings": row.warnings,
    }


def make_tables(rows: list[SoundingRow], sole_result: MixheightResult | None) -> dict[str, Columns]:
    """Return the tables of `--out`. A single sounding also gets its profile and posterior."""
    # A row with an error has no numbers, but it needs the same columns as the others.
    names = next(row.numbers for row in rows if row.numbers)
    entries = []
    for row in rows:
        entry = row.identity | {name: row.numbers.get(name) for name in names}
        entry["flags"] = " ".join(row.flags)
        entry["warnings"] = "; ".join(row.warnings)
        entry["error"] = row.error
        entries.append(entry)
    tables = {"heights": gather_columns(entries)}
    if sole_result:
        tables["profile"] = {
            "height": sole_result.heights,
            "theta_v": sole_result.theta_v,
            "fitted": sole_result.fitted,
            # The two highest levels cannot be the mixing height, and have no entry in the pmf.
            "probability": [*sole_result.pmf.tolist(), 0.0, 0.0],
        }
    return tables


def format_metres(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}"


def format_credible_set(row: SoundingRow) -> str:
    """Return the range of the 95% credible set, with a star if the set has gaps."""
    lower = format_metres(row.numbers["set_lower_agl"])
    upper = format_metres(row.numbers["set_upper_agl"])
    text = lower if lower == upper else f"{lower}-{upper}"
    if row.numbers["set_has_gaps"]:
        text += "*"
    return text


def format_time(row: SoundingRow) -> str:
    return row.time.isoformat(" ", "minutes") if row.time else "-"


def format_title(row: SoundingRow) -> str:
    """Return the station, or else the file, with the launch time if it is known."""
    name = row.station or row.file
    if not row.time:
        return name
    return f"{name}, {format_time(row)} UTC"


def judge_use(row: SoundingRow) -> str:
    """Return whether the height can be used, by its flags: "yes", "check" or "no"."""
    if MODEL_FAILS.intersection(row.flags):
        return "no"
    if row.flags:
        return "check"
    return "yes"


def format_summary(rows: list[SoundingRow], assumptions: str) -> list[str]:
    """Return the printed text: the heights, what their flags and marks mean, and the model."""
    lines = format_single(rows[0]) if len(rows) == 1 else format_table(rows)
    lines += format_flag_legend(rows)
    if any(row.numbers.get("set_has_gaps") for row in rows):
        lines += ["", "* The 95% set has gaps: the posterior has more than one peak."]
    if len(rows) > 1 and any(row.numbers.get("refitted") for row in rows):
        lines += ["", "+ Fitted again with a positive jump, since the surface is hot."]
    return [*lines, "", assumptions]


def format_flag_legend(rows: list[SoundingRow]) -> list[str]:
    """Explain each flag that was raised. For several soundings, say how often it was."""
    counts = Counter(flag for row in rows for flag in row.flags)
    legend = []
    for name, meaning in FLAGS.items():
        if counts[name]:
            label = f"{name} ({counts[name]:,})" if len(rows) > 1 else name
            legend.append((label, meaning))
    if not legend:
        return []
    return ["", "Flags", *align_columns(legend, 2)]


def format_single(row: SoundingRow) -> list[str]:
    """Return the full account that is printed where there is just one sounding."""
    numbers = row.numbers
    height = format_metres(numbers["height_agl"])
    parcel = format_classical(numbers["parcel_height_agl"], "not reached")
    richardson = format_classical(numbers["richardson_height_agl"], "no wind, or not reached")
    facts = [
        ("Mixing height", f"{height} m above ground, probability {numbers['probability']:.2f}"),
        ("95% set", f"{format_credible_set(row)} m"),
        ("Next level", f"{format_metres(numbers['next_height_agl'])} m"),
        ("Parcel height", parcel),
        ("Richardson height", richardson),
        ("Mixed layer, T1", format_parameter(row, "T1", 1, "K")),
        ("Jump, delta", format_parameter(row, "delta", 1, "K")),
        ("P(delta <= 0)", format_no_jump(row)),
        ("Slope above, gamma", format_parameter(row, "gamma", 1000, "K/km")),
    ]
    levels = format_count(numbers["levels"], "level")
    ground = format_metres(numbers["surface_height"])
    heading = f"{format_title(row)}: {levels}, ground at {ground} m"
    return [heading, "", *align_columns(facts, 2), "", VERDICTS[judge_use(row)]]


def format_classical(height: float | None, absence: str) -> str:
    """Return the parcel or Richardson height, or the reason why there is none."""
    return absence if height is None else f"{format_metres(height)} m"


def format_parameter(row: SoundingRow, name: str, factor: float, unit: str) -> str:
    """Return a parameter's mean and credible interval, which `factor` converts to `unit`."""
    mean = factor * row.numbers[name]
    lower = factor * row.numbers[f"{name}_lower"]
    upper = factor * row.numbers[f"{name}_upper"]
    return format_interval(mean, lower, upper, unit=f" {unit}")


def format_no_jump(row: SoundingRow) -> str:
    """Return P(delta <= 0). A high value is no fault, and the text says so."""
    if row.numbers["refitted"]:
        return "0: a positive jump is imposed, since the surface is hot"
    probability = row.numbers["p_delta_nonpositive"]
    if probability > 0.5:
        return f"{probability:.2f}, which is normal"
    return f"{probability:.2f}"


def format_cells(row: SoundingRow) -> list[str]:
    """Return a sounding's line of the printed table, with a cell for each of HEADINGS."""
    identity = [row.station or Path(row.file).name, format_time(row)]
    if row.error:
        return [*identity, "-", "-", "-", "-", "-", "no", row.error.splitlines()[0]]
    height = format_metres(row.numbers["height_agl"])
    if row.numbers["refitted"]:
        height += "+"
    return [
        *identity,
        height,
        format_credible_set(row),
        format_metres(row.numbers["next_height_agl"]),
        format_metres(row.numbers["parcel_height_agl"]),
        format_metres(row.numbers["richardson_height_agl"]),
        judge_use(row),
        " ".join(row.flags),
    ]


def format_table(rows: list[SoundingRow]) -> list[str]:
    """Return a line for each of several soundings, under a count of those that can be used."""
    cells = [list(HEADINGS), *map(format_cells, rows)]
    counts = Counter("error" if row.error else judge_use(row) for row in rows)
    tally = [f"{counts[use]:,} {words}" for use, words in TALLY_WORDS.items() if counts[use]]
    return [
        f"{format_count(len(rows), 'sounding')}: {', '.join(tally)}",
        "Heights in metres above ground",
        "",
        *align_columns(cells, TEXT_COLUMNS),
    ]


def format_assumptions(choices: Mapping[str, Any]) -> str:
    """Return the last line of the summary, which states the options of the fit."""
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
    """Return the first few warnings, each with its file and time. Every row keeps its own."""
    warnings = []
    for row in rows:
        place = f"{row.file}, {format_time(row)}" if row.time else row.file
        messages = [f"not usable: {row.error}"] if row.error else row.warnings
        for message in messages:
            # The reader of tables has already put the file's name before its messages.
            text = message.removeprefix(row.file).lstrip(":, ")
            warnings.append(f"{place}: {text}")
    if len(warnings) > MAX_WARNINGS:
        omitted = len(warnings) - MAX_WARNINGS
        return [*warnings[:MAX_WARNINGS], f"and {omitted:,} more; --out and --json have them all"]
    return warnings


def make_report(result: MixheightResult, choices: Mapping[str, Any] | None = None) -> Report:
    """Return the report of a result from Python, which has no file, station or time."""
    row = SoundingRow(
        "sounding", None, None, collect_numbers(result), result.flags, warnings=result.warnings
    )
    return make_report_of_rows([row], result, choices)._replace(warnings=result.warnings)


def make_report_of_rows(
    rows: list[SoundingRow], sole_result: MixheightResult | None, choices: Mapping[str, Any] | None
) -> Report:
    """Return the report of one sounding or many. `choices` are the options of the fit."""

    def make_sole_record() -> Record:
        # The command writes the JSON of many soundings itself, as it fits them.
        if not sole_result:
            return {}
        return {"soundings": [make_record(rows[0], sole_result)]}

    def make_sheets() -> "Sheets":
        from trendtools.formats.reports.mixheight_plot import make_mixheight_sheets

        return make_mixheight_sheets(rows, sole_result, choices or {})

    assumptions = format_assumptions(choices) if choices else ""
    return Report(
        title="Mixing height",
        warnings=row_warnings(rows),
        summary=lambda: format_summary(rows, assumptions),
        record=make_sole_record,
        tables=lambda: make_tables(rows, sole_result),
        sheets=make_sheets,
        main="profile",
    )
