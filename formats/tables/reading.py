"""From a file to a `Table`: decode it, find the data, name the columns and choose the rows.

Every command that takes a table begins with `read_table`. It passes netCDF files on to their own
reader, which returns a `Table` too.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.netcdf.signatures import MAGIC
from trendtools.formats.tables import rows, splitting
from trendtools.formats.tables.known_layouts import LAYOUT_READERS, LOGGER_HEADERS, read_fixed
from trendtools.formats.tables.layout import TableLayout, find_layout
from trendtools.formats.tables.missing_codes import find_declared_codes
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.selection import select_wanted_rows
from trendtools.formats.tables.stated_units import find_legend_units, find_table_units
from trendtools.formats.tables.table import Provenance, Table, add_encoding_doubt
from trendtools.formats.tables.transposed import read_transposed

# So many lines above and below a table are searched for its units and its codes for missing values.
SURROUNDING_LINES = 300
# These encodings accept almost any bytes, so a file that decodes in them proves nothing.
GUESSED_ENCODINGS = ("cp1252", "latin-1")
# Another script that is decoded in them gives control characters, or accents close together.
OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7f].?[^\x00-\x7f].?[^\x00-\x7f]|[\x80-\x9f]")


def read_table(path: Path, options: TableOptions) -> Table:
    """Return the table in a text file, a workbook, an archive or a netCDF file."""
    if is_netcdf(path, options.sheet):
        from trendtools.formats.netcdf.cells import read_netcdf_table

        return read_netcdf_table(path, str(path), options)
    return parse_file_bytes(decoding.read_bytes(path), decoding.name_source(path), options)


def parse_file_bytes(data: bytes, source: str, options: TableOptions) -> Table:
    """Return the table in the bytes of a file. `source` names that file in messages."""
    if data.startswith(MAGIC):
        from trendtools.formats.netcdf.cells import read_netcdf_table

        return read_netcdf_table(data, source, options)
    if options.variable:
        raise InputError(f"{source}: --variable is for netCDF; choose a column with --value")
    lines, provenance, warnings = decode_lines(data, source, options)
    try:
        table = parse_table(lines, source, options, provenance)
    except InputError as error:
        provenance = doubt_encoding(provenance, lines[:SURROUNDING_LINES], options)
        raise InputError(add_encoding_doubt(str(error), source, provenance)) from None

    first_texts = [cells[0] for cells in table.columns if isinstance(cells, list)]
    provenance = doubt_encoding(table.provenance, [*table.headings, *first_texts], options)
    if provenance.encoding_doubt:
        warnings.append(provenance.encoding_doubt)
    return replace(table, provenance=provenance).with_warnings(before=warnings)


def decode_lines(
    data: bytes, source: str, options: TableOptions
) -> tuple[list[str], Provenance, list[str]]:
    """Return the lines of a text file, workbook or zip file, their origin, and any warnings."""
    warnings: list[str] = []
    if data.startswith((decoding.ZIP, decoding.OLD_OFFICE)):
        from trendtools.formats.tables.workbooks import unpack

        lines, provenance = unpack(data, source, options, warnings)
        return lines, provenance, warnings
    text = decoding.decode(data, source, options.encoding)
    provenance = Provenance(encoding=text.encoding, may_have_quotes=text.has_quotes)
    return text.lines, provenance, warnings


def doubt_encoding(
    provenance: Provenance, texts: Sequence[str], options: TableOptions
) -> Provenance:
    """Add a doubt to the provenance if the encoding was a guess and some text looks garbled."""
    if options.encoding or provenance.encoding not in GUESSED_ENCODINGS:
        return provenance
    garbled = next(filter(OTHER_SCRIPT.search, texts), None)
    if garbled is None:
        return provenance
    doubt = (
        f"{garbled[:30]!r} may be in another script; "
        "if so, give --encoding NAME, such as cp1251 or shift_jis"
    )
    return provenance._replace(encoding_doubt=doubt)


def parse_table(
    lines: list[str], source: str, options: TableOptions, provenance: Provenance | None = None
) -> Table:
    """Return the table in the lines of a file, with only the rows that the options choose.

    The special layouts are tried first, since the general rules would misread them.
    """
    if provenance is None:
        provenance = Provenance()
    if options.lines:
        kept = splitting.parse_line_range(options.lines, len(lines), source)
        lines = splitting.keep_lines(lines, kept)
    if options.format:
        body = read_fixed(lines, options.format, source)
        provenance = provenance._replace(layout="a Fortran format")
        return select_wanted_rows(Table(source, body, options, provenance))

    table = parse_known_layout(lines, source, options, provenance)
    if table is None:
        if provenance.may_have_quotes:
            lines = splitting.join_quoted(lines)
        table = parse_transposed_table(lines, source, options, provenance)
    if table is None:
        table = parse_plain_table(lines, source, options, provenance)
    return select_wanted_rows(table)


def parse_known_layout(
    lines: Sequence[str], source: str, options: TableOptions, provenance: Provenance
) -> Table | None:
    """Return the table of a file in an agency's own layout, or None for any other file."""
    for name, read in LAYOUT_READERS.items():
        known = read(lines, source)
        if known is not None:
            provenance = provenance._replace(layout=name, codes=known.codes, failed=known.failed)
            # These readers give a row for each time, which leaves --monthly nothing to unfold.
            return Table(source, known.body, options._replace(monthly=False), provenance)
    return None


def parse_transposed_table(
    lines: list[str], source: str, options: TableOptions, provenance: Provenance
) -> Table | None:
    """Return the long form of a table that has its times as columns, or None for any other."""
    searched = lines
    if options.header:
        searched = splitting.keep_lines(lines, range(options.header - 1, len(lines)))
    transposed = read_transposed(searched, source, options)
    if transposed is None:
        return None
    provenance = provenance._replace(
        separator=transposed.separator,
        header=transposed.header_line,
        is_transposed=True,
        codes=find_declared_codes(lines[: transposed.header_line]),
    )
    # Any date format was for the headings, which are now dates in the usual spelling.
    return Table(source, transposed.body, options._replace(date_format=None), provenance)


def find_known_header(lines: Sequence[str], source: str, options: TableOptions) -> int | None:
    """Return the index of the header, if the user gives it or a data logger's format fixes it."""
    if options.header is not None:
        if not 1 <= options.header < len(lines) or not lines[options.header - 1].strip():
            raise InputError(f"{source}: line {options.header} is empty, or no data follow it")
        return options.header - 1
    filled = [index for index, line in enumerate(lines[:SURROUNDING_LINES]) if line.strip(" \t,;")]
    if not filled:
        return None
    first_word = re.match(r'"?(\w+)"?[,;\t]', lines[filled[0]])
    if not first_word or first_word[1] not in LOGGER_HEADERS:
        return None
    position = LOGGER_HEADERS[first_word[1]]
    return filled[position] if position < len(filled) else None


def find_checked_layout(
    lines: list[str], source: str, options: TableOptions, header: int | None
) -> TableLayout:
    """Return the layout of a table, and refuse one that is too long before its rows are read."""
    layout = find_layout(lines, source, options.missing, options.decimal_mark, header)
    line_count = layout.last - layout.first + 1
    # Every second line may be empty.
    caps.MAX_READINGS.check(line_count / 2, source)
    return layout


def parse_plain_table(
    lines: list[str], source: str, options: TableOptions, provenance: Provenance
) -> Table:
    """Return a table that has a row on each line, found by the general rules."""
    warnings: list[str] = []
    header = find_known_header(lines, source, options)
    layout = find_checked_layout(lines, source, options, header)
    above = lines[max(layout.first - SURROUNDING_LINES, 0) : layout.first]
    below = lines[layout.last + 1 : layout.last + 1 + SURROUNDING_LINES]
    surrounding = above + below
    # The fast conversion to numbers knows only the decimal point.
    as_text = options.decimal == "comma"
    body = rows.read_clean_rows(lines, layout, as_text)

    if body is None and not options.lines and header is None:
        # The rows are not regular, perhaps because the file holds several tables.
        from trendtools.formats.tables.sections import Sections

        sections = Sections(lines, layout, options.is_long)
        if len(sections.tables) > 1:
            kept = sections.choose_lines(warnings)
            surrounding += lines[kept.start : kept.start + SURROUNDING_LINES]
            lines = splitting.keep_lines(lines, kept)
            layout = find_checked_layout(lines, source, options, header)
            body = rows.read_clean_rows(lines, layout, as_text)
    if body is None:
        body = rows.read_rows(lines, layout, source)
    warnings += layout.warnings
    warnings += body.warnings

    legend_units = find_legend_units(surrounding, body.names or ())
    both_units = zip_longest(layout.heading.units, legend_units, fillvalue="")
    units = [from_heading or from_legend for from_heading, from_legend in both_units]
    body = body._replace(warnings=tuple(warnings), units=units)
    provenance = provenance._replace(
        separator=layout.separator,
        header=None if layout.heading.line is None else layout.heading.line + 1,
        codes=find_declared_codes(surrounding),
        units=find_table_units(surrounding),
    )

    def reread_as_text() -> rows.TableBody:
        clean = rows.read_clean_rows(lines, layout, as_text=True)
        return clean or rows.read_rows(lines, layout, source)

    return Table(source, body, options, provenance, reread_as_text)
