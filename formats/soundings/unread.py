"""Formats of soundings that are not read, each with its name and a way on."""

import re

from trendtools.errors import InputError

AS_TABLE = "save pressure, height, temperature and dewpoint as CSV"
FORMATS = (
    (
        r"\A.{0,100}BUFR.{3}[\x02-\x04]",
        "BUFR",
        f"decode it with ecCodes or pdbufr, and {AS_TABLE}",
    ),
    (r"\A.{0,100}GRIB.{3}[\x01\x02]", "GRIB", f"take out one column with ecCodes, and {AS_TABLE}"),
    (
        r"\bSNPARM *=",
        "a BUFKIT file",
        f"export one profile in SPC format with SHARPpy, or {AS_TABLE}",
    ),
    (
        r"(?m)^ +1 [^\n]{9,80}\n +2 [^\n]{9,80}\n +3 [^\n]{9,80}\b(kt|ms)\b",
        "the GSD (FSL) format",
        f"get the sounding from IGRA 2 or Wyoming, or {AS_TABLE}",
    ),
    (
        r"\A\s*#\w{11} [0-9]{4} [^\n]{100}",
        "an IGRA derived file",
        "use the station's file that ends in -data.txt",
    ),
    (r"\bTTAA +[0-9]{4}[0-9/] +[0-9]{5}", "WMO TEMP code", f"decode it, and {AS_TABLE}"),
)


def refuse_by_name(head: str) -> None:
    for pattern, name, way in FORMATS:
        if re.search(pattern, head[:4000], re.DOTALL):
            raise InputError(f"this is {name}, and cannot be read; {way}")
