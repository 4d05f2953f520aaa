"""From a file to a table: decode, find the data, name the columns, choose the rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.netcdf.files import MAGIC, is_netcdf
from trendtools.formats.tables import rows, splitting
from trendtools.formats.tables.known_layouts import HEADER_LINES, OWN_LAYOUTS, read_fixed
from trendtools.formats.tables.layout import TableLayout, find_layout
from trendtools.formats.tables.missing_codes import declared_codes
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.selection import narrowed
from trendtools.formats.tables.table import MARKS, Provenance, Table, with_doubt
from trendtools.formats.tables.transposed import read_transposed
from trendtools.formats.tables.vocabulary import UNIT

AROUND = 300
OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7f].?[^\x00-\x7f].?[^\x00-\x7f]|[\x80-\x9f]")
# A line of a legend, such as "TG = Mean temperature (in 0.1 degrees Celsius)".
LEGEND = re.compile(r"\W*([^\s=:]{1,40}) *[=:](.*)")
IN_BRACKETS = re.compile(r"(\bin )?[(\[](in )?([^()\[\]]{1,40})[)\]]")
STATED_UNITS = re.compile(r'\bunits?(?: of measure)? ?[:=] ?([^,;"]{1,30})$', re.IGNORECASE)


def read_table(path: Path, options: TableOptions) -> Table:
    if is_netcdf(path, options.sheet):
        from trendtools.formats.netcdf.cells import netcdf_table

        return netcdf_table(path, str(path), options)
    return table_of(decoding.read_bytes(path), decoding.source_name(path), options)


def table_of(data: bytes, source: str, options: TableOptions) -> Table:
    if data.startswith(MAGIC):
        from trendtools.formats.netcdf.cells import netcdf_table

        return netcdf_table(data, source, options)
    if options.variable:
        raise InputError(f"{source}: --variable is for netCDF; choose a column with --value")
    lines, provenance, warnings = decode(data, source, options)
    try:
        table = parse_table(lines, source, options, provenance)
    except InputError as error:
        raise InputError(
            with_doubt(str(error), source, doubted(provenance, lines[:AROUND], options))
        ) from None
    texts = (cells[0] for cells in table.columns if isinstance(cells, list))
    provenance = doubted(table.provenance, [*table.headings, *texts], options)
    warnings += filter(None, [provenance.encoding_doubt])
    return replace(table, provenance=provenance).with_warnings(before=warnings)


def decode(
    data: bytes, source: str, options: TableOptions
) -> tuple[list[str], Provenance, list[str]]:
    if data.startswith((decoding.ZIP, decoding.OLD_OFFICE)):
        from trendtools.formats.tables.workbooks import unpack

        return unpack(data, source, options)
    text = decoding.decode(data, source, options.encoding)
    return text.lines, Provenance(encoding=text.encoding), []


def doubted(provenance: Provenance, texts: Sequence[str], options: TableOptions) -> Provenance:
    """Doubt a guessed encoding if a text has so many accents that it is probably another script."""
    if options.encoding or provenance.encoding not in ("cp1252", "latin-1"):
        return provenance
    odd = next(filter(OTHER_SCRIPT.search, texts), None)
    if odd is None:
        return provenance
    advice = "if so, give --encoding NAME, such as cp1251 or shift_jis"
    return provenance._replace(encoding_doubt=f"{odd[:30]!r} may be in another script; {advice}")


def parse_table(
    lines: list[str], source: str, options: TableOptions, provenance: Provenance | None = None
) -> Table:
    provenance = provenance or Provenance()
    if options.lines:
        lines = splitting.only_lines(lines, splitting.line_range(options.lines, len(lines), source))
    if options.format:
        body = read_fixed(lines, options.format, source)
        return narrowed(
            Table(source, body, options, provenance._replace(layout="a Fortran format"))
        )
    table = own_layout(lines, source, options, provenance)
    lines = splitting.join_quoted(lines)
    from_header = (
        splitting.only_lines(lines, range(options.header - 1, len(lines)))
        if options.header
        else lines
    )
    if table is None and (found := read_transposed(from_header, source, options)):
        body, separator, header = found
        facts = provenance._replace(separator=separator, header=header, is_transposed=True)
        facts = facts._replace(codes=declared_codes(lines[:header]))
        # The headings have been read by any date format already.
        table = Table(source, body, options._replace(date_format=None), facts)
    return narrowed(table or plain_table(lines, source, options, provenance))


def own_layout(
    lines: Sequence[str], source: str, options: TableOptions, provenance: Provenance
) -> Table | None:
    for name, read in OWN_LAYOUTS.items():
        if found := read(lines, source):
            facts = provenance._replace(layout=name, codes=found.codes, failed=found.failed or {})
            return Table(source, found.body, options._replace(monthly=False), facts)
    return None


def header_index(lines: Sequence[str], source: str, options: TableOptions) -> int | None:
    """Return the line of the names, if the user gives it or the first line names a known layout."""
    if options.header is None:
        filled = [index for index, line in enumerate(lines[:AROUND]) if line.strip(" \t,;")]
        mark = re.match(r'"?(\w+)"?[,;\t]', lines[filled[0]]) if filled else None
        place = HEADER_LINES.get(mark[1], AROUND) if mark else AROUND
        return filled[place] if place < len(filled) else None
    if not 1 <= options.header < len(lines) or not lines[options.header - 1].strip():
        raise InputError(f"{source}: line {options.header} is empty, or no data follow it")
    return options.header - 1


def stated_units(around: Sequence[str]) -> str:
    """Return the units from a line such as "Units: mm". Closing up blanks keeps this linear."""
    cells = (re.sub(r"(?<=[^\s:=])\t", ",", line).rstrip(' \t,;"') for line in around)
    found = (STATED_UNITS.search(" ".join(line.split())) for line in cells)
    return next((match[1] for match in found if match), "")


def units_in_legend(around: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return the units that a legend beside the table gives for each name, or an empty text."""
    stated: dict[str, str] = {}
    for line in around:
        if entry := LEGEND.fullmatch(line[:500]):
            for before, inside, units in IN_BRACKETS.findall(entry[2]):
                if before or inside or UNIT.fullmatch(units):
                    stated.setdefault(entry[1], units.strip())
    return [stated.get(name, "") for name in names]


def plain_table(
    lines: list[str], source: str, options: TableOptions, provenance: Provenance
) -> Table:
    header = header_index(lines, source, options)

    def lay_out() -> TableLayout:
        found = find_layout(lines, source, options.missing, MARKS[options.decimal], header)
        caps.MAX_READINGS.check((found.last - found.first + 1) / 2, source)
        return found

    layout, as_text, warnings = lay_out(), options.decimal == "comma", list[str]()
    around = lines[max(layout.first - AROUND, 0) : layout.first] + lines[layout.last + 1 :][:AROUND]
    body = rows.read_clean(lines, layout, as_text)
    if body is None and not options.lines and header is None:
        from trendtools.formats.tables.sections import Sections

        sections = Sections(lines, layout, options.is_long)
        if len(sections.found) > 1:
            kept, warnings = sections.choose()
            around += lines[kept.start : kept.start + AROUND]
            lines = splitting.only_lines(lines, kept)
            layout = lay_out()
            body = rows.read_clean(lines, layout, as_text)
    body = body or rows.read_rows(lines, layout, source)
    warnings += [*layout.warnings, *body.warnings]
    line = layout.heading.line
    facts = provenance._replace(
        separator=layout.separator,
        header=None if line is None else line + 1,
        codes=declared_codes(around),
        units=stated_units(around),
    )

    def in_text() -> rows.Body:
        return rows.read_clean(lines, layout, True) or rows.read_rows(lines, layout, source)

    pairs = zip_longest(
        layout.heading.units, units_in_legend(around, body.names or ()), fillvalue=""
    )
    units = [in_row or in_legend for in_row, in_legend in pairs]
    body = body._replace(warnings=tuple(warnings), units=units)
    return Table(source, body, options, facts, in_text)
