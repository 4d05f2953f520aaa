"""The self-contained HTML page of `--report`.

The page holds a run's summary, warnings, figures, tables and command, so that it can be sent on as
one file. All text that comes from the user's file is escaped.
"""

import base64
import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from itertools import islice

from trendtools import __version__
from trendtools.formats.reports.figures import Sheets, render
from trendtools.formats.system import format_command_line
from trendtools.formats.tidy import Columns, iterate_rows

# A longer table or summary is cut, so that the page stays small.
MAX_PAGE_ROWS = 500
# A longer table is folded until the reader clicks on it.
OPEN_ROWS = 25
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff }
body { max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin-top: 2rem }
pre { background: #f5f6f7; padding: 1rem; overflow: auto; font-size: .85rem; max-height: 60rem }
img { max-width: 100%; display: block; margin: 1rem 0 }
.warnings { border-left: 4px solid #d55e00; background: #fdf3ec; padding: .6rem 1rem .6rem 2rem }
.scroll { overflow: auto; max-height: 32rem; margin: .5rem 0 1rem }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #ddd; \
white-space: nowrap }
th { position: sticky; top: 0; background: #fff } summary { cursor: pointer; font-weight: 600 }
"""


def format_cell(value: object) -> str:
    """Return a table's cell as HTML. A missing or infinite value leaves it empty."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return escape(str(value))
    if not math.isfinite(value):
        return ""
    return f"{value:.6g}"


def format_table(name: str, columns: Columns) -> Iterator[str]:
    """Yield the lines of HTML for one table that can be folded."""
    count = min(map(len, columns.values()))
    size = f"{count:,} rows"
    if count > MAX_PAGE_ROWS:
        size = f"the first {MAX_PAGE_ROWS} of {count:,} rows; --out writes all"
    opened = " open" if count <= OPEN_ROWS else ""
    yield f"<details{opened}><summary>{escape(name)} ({size})</summary>"
    headings = "".join(f"<th>{escape(heading)}</th>" for heading in columns)
    yield f'<div class="scroll"><table><tr>{headings}</tr>'
    for row in islice(iterate_rows(columns), MAX_PAGE_ROWS):
        cells = "".join(f"<td>{format_cell(value)}</td>" for value in row)
        yield f"<tr>{cells}</tr>"
    yield "</table></div></details>"


def make_page(
    title: str,
    summary: Sequence[str],
    warnings: Sequence[str],
    sheets: Sheets,
    tables: Mapping[str, Columns],
    command: Sequence[str],
) -> bytes:
    """Return the page. `command` has the words that the user typed."""
    answer = "\n".join(summary[:MAX_PAGE_ROWS])
    if len(summary) > MAX_PAGE_ROWS:
        answer += "\n..."
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{STYLE}</style></head><body>",
        f"<h1>{escape(title)}</h1><h2>Answer</h2><pre>{escape(answer)}</pre>",
    ]
    if warnings:
        items = "".join(f"<li>{escape(warning)}</li>" for warning in dict.fromkeys(warnings))
        parts.append(f'<h2>Warnings</h2><ul class="warnings">{items}</ul>')
    parts.append("<h2>Figures</h2>")
    for sheet in sheets.values():
        image = base64.b64encode(render([sheet], "png")).decode()
        parts.append(f'<img alt="{escape(sheet.title)}" src="data:image/png;base64,{image}">')
    parts.append("<h2>Tables</h2>")
    for name, columns in tables.items():
        parts += format_table(name, columns)
    parts.append(
        f"<h2>Command</h2><pre>{escape(format_command_line(command))}</pre>"
        f"<p>trendtools {__version__}</p></body></html>"
    )
    return "\n".join(parts).encode("utf-8", "replace")
