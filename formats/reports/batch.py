"""The summary and JSON of a batch."""

from textwrap import shorten

import numpy as np

from trendtools.formats.batches.results import KINDS, Results
from trendtools.formats.reports.wording import format_count
from trendtools.formats.tidy import Record

TESTED = {
    "mean_rate": "Significant",
    "slope": "Significant slopes",
    "pooled_slope": "Significant pooled slopes",
}


def record(results: Results) -> Record:
    counts = {name: results.tally.counts[name] for name in KINDS}
    first, last = results.tally.period() or (None, None)
    found: Record = counts | {"first": first, "last": last}
    for rate, changes in results.tests.items():
        found |= changes.tally() if rate == "mean_rate" else {rate: changes.tally()}
    return found | ({"counted": results.estimate} if results.changes else {})


def summary(results: Results) -> list[str]:
    found = record(results)
    warned = f" ({found['with_warnings']:,} with warnings)" if found["with_warnings"] else ""
    others = (
        f", {found[name]:,} {name}" for name in ("constant", "failed", "masked") if found[name]
    )
    lines = [f"Series: {found['ok']:,} ok{warned}{''.join(others)}"]
    if found["first"]:
        lines.append(f"Period: {found['first']} to {found['last']}")
    if changes := results.changes:
        tally = changes.tally()
        for title, suffix in (
            (f"{TESTED[results.estimate]} at 5%, each on its own", ""),
            ("After adjustment for false discoveries", "_fdr"),
        ):
            rises, falls = (format_count(tally[f"{way}s{suffix}"], way) for way in ("rise", "fall"))
            lines.append(f"{title}: {rises}, {falls}")
        if doubted := int(np.count_nonzero(changes.in_doubt)):
            lines.append(
                f"Not counted: {doubted:,} whose limits are in doubt; `batch trend` can test those"
            )
    for count, example in results.tally.commonest_warnings():
        lines.append(f"{count:,} with a warning like {shorten(example, 400, placeholder=' ...')}")
    return lines
