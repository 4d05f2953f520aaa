"""The printed summary and the JSON of a batch.

Both count the series by their outcome, and the significant rises and falls among them. The results
of single series are in summary.csv.
"""

from collections import Counter
from textwrap import shorten

import numpy as np

from trendtools.formats.batches.results import OUTCOMES, Results
from trendtools.formats.reports.wording import format_count
from trendtools.formats.tidy import Record
from trendtools.stats.fdr import Changes

# The heading of the count of significant changes, by the column of the rate that was tested.
TEST_HEADINGS = {
    "mean_rate": "Significant",
    "slope": "Significant slopes",
    "pooled_slope": "Significant pooled slopes",
}
# An example of a warning is cut to so many characters.
MAX_EXAMPLE_LENGTH = 400


def make_record(results: Results) -> Record:
    """Return the JSON: the counts of series, the period, and the counts of significant changes."""
    record: Record = {outcome: results.tally.counts[outcome] for outcome in OUTCOMES}
    record["first"], record["last"] = results.tally.period() or (None, None)
    for rate, changes in results.tests.items():
        # The counts of the mean rate stand at the top level, and the others under their names.
        if rate == "mean_rate":
            record |= changes.tally()
        else:
            record[rate] = changes.tally()
    if results.changes:
        record["counted"] = results.estimate
    return record


def format_summary(results: Results) -> list[str]:
    """Return the lines that a batch prints at its end."""
    lines = [format_outcomes(results.tally.counts)]
    first, last = results.tally.period() or ("", "")
    if first:
        lines.append(f"Period: {first} to {last}")
    if results.changes:
        lines += format_changes(results.changes, TEST_HEADINGS[results.estimate])
    for count, example in results.tally.commonest_warnings():
        shortened = shorten(example, MAX_EXAMPLE_LENGTH, placeholder=" ...")
        lines.append(f"{count:,} with a warning like {shortened}")
    return lines


def format_outcomes(counts: Counter[str]) -> str:
    """Return a line such as "Series: 90 ok (3 with warnings), 2 failed"."""
    line = f"Series: {counts['ok']:,} ok"
    if counts["with_warnings"]:
        line += f" ({counts['with_warnings']:,} with warnings)"
    for outcome in ("constant", "failed", "masked"):
        if counts[outcome]:
            line += f", {counts[outcome]:,} {outcome}"
    return line


def format_changes(changes: Changes, heading: str) -> list[str]:
    """Return the counts of significant rises and falls, before and after the adjustment."""
    counts = changes.tally()
    lines = []
    for title, suffix in (
        (f"{heading} at 5%, each on its own", ""),
        ("After adjustment for false discoveries", "_fdr"),
    ):
        rises = format_count(counts[f"rises{suffix}"], "rise")
        falls = format_count(counts[f"falls{suffix}"], "fall")
        lines.append(f"{title}: {rises}, {falls}")
    in_doubt = int(np.count_nonzero(changes.in_doubt))
    if in_doubt:
        lines.append(
            f"Not counted: {in_doubt:,} whose limits are in doubt; `batch trend` can test those"
        )
    return lines
