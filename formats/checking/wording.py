"""A comparison in words, and as JSON."""

from collections.abc import Mapping, Sequence

from trendtools.formats.checking.verdicts import (
    AGREES,
    DIFFERENT,
    IDENTICAL,
    UNCHECKED,
    FileCheck,
    RunCheck,
)
from trendtools.formats.summaries.wording import counted
from trendtools.formats.tidy import Record

OWN_OUTPUT = "written by trendtools, so this says nothing of the old program"
TALLIED = {
    IDENTICAL: "the same bytes",
    AGREES: "the same but for trifles",
    DIFFERENT: "different",
    UNCHECKED: "with no outputs to compare",
}


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def sameness(files: Sequence[FileCheck]) -> str:
    excuses = list(dict.fromkeys(excuse for file in files for excuse in file.excuses))
    return f"the same but for {listed(excuses)}" if excuses else "the same bytes"


def first_difference(file: FileCheck) -> str:
    first = file.first
    assert first
    place = [f"line {first.line}", first.time and f"time {first.time}", first.column]
    old, new = (" ".join(text.split())[:90] or "no such line" for text in (first.old, first.new))
    return f"{', '.join(filter(None, place))}: it has {old}, and we get {new}"


def file_names(check: RunCheck) -> str:
    names = [str(path) for path in check.absent]
    return listed(names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} more"])


def one_line(check: RunCheck) -> str:
    if check.verdict == UNCHECKED:
        return f"nothing to compare with: {file_names(check)} are not there"
    differing = next((file for file in check.files if file.first), None)
    text = (
        f"different: {differing.path.name}, {first_difference(differing)}"
        if differing
        else sameness(check.files)
    )
    if check.absent:
        text += f"; not there: {file_names(check)}"
    return f"{text} ({OWN_OUTPUT})" if all(file.ours for file in check.files) else text


def summary(check: RunCheck) -> list[str]:
    differing = [file for file in check.files if file.first]
    agreeing = [file for file in check.files if not file.first]
    lines = []
    for file in differing:
        lines += [f"{file.path}: different", f"  first at {first_difference(file)}"]
        if file.largest:
            lines.append("  largest differences:")
            lines += [f"    {column}: {size:.4g}" for column, size in file.largest.items()]
    if len(agreeing) > 3:
        lines.append(
            f"{counted(len(agreeing), 'other file' if differing else 'file')}: {sameness(agreeing)}"
        )
    else:
        lines += [f"{file.path}: {sameness([file])}" for file in agreeing]
    if check.absent:
        lines.append(f"Not there: {file_names(check)}")
    if all(file.ours for file in check.files):
        lines.append(f"These files were {OWN_OUTPUT}.")
    elif differing:
        lines += ["", check.doubt]
    return lines


def record(check: RunCheck) -> Record:
    files = [
        {
            "file": str(file.path),
            "verdict": file.verdict,
            "written_by_trendtools": file.ours,
            "but_for": [] if file.first else file.excuses,
            "first_difference": file.first,
            "largest_differences": file.largest,
        }
        for file in check.files
    ]
    absent = list(map(str, check.absent))
    return {
        "verdict": check.verdict,
        "files": files,
        "absent": absent,
        "warnings": list(check.warnings),
    }


def tally(counts: Mapping[str, int]) -> str:
    order = [*TALLIED, *(status for status in counts if status not in TALLIED)]
    parts = (
        f"{counts[status]:,} {TALLIED.get(status, status)}"
        for status in order
        if counts.get(status)
    )
    return f"{counted(sum(counts.values()), 'run')}: {', '.join(parts)}"
