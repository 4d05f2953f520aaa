"""The variables of a netCDF-3 or netCDF-4 file, with missing and rejected values as NaN."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import files, packing

# What scipy reads, with no extra.
CLASSIC = files.CLASSIC[:2]
REJECTING = re.compile(r"bad|fail|missing|invalid|reject", re.IGNORECASE)


class Variable(NamedTuple):
    """`data` gives the stored values when it is indexed."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Mapping[str, Any]
    data: Any

    def text(self, name: str) -> str:
        return as_text(self.attributes.get(name, ""))

    def stored(self) -> Floats:
        return np.array(self.data[...], dtype=float)

    def values(self) -> Floats:
        stored = np.asarray(self.data[...])
        values = packing.unpacked(stored, self.attributes).astype(float)
        return np.where((stored.astype(float) == -9999) | (np.abs(values) > 1e30), np.nan, values)


class NetcdfFile(NamedTuple):
    attributes: Mapping[str, Any]
    variables: Mapping[str, Variable]

    def text(self, name: str) -> str:
        return as_text(self.attributes.get(name, ""))

    def rejected(self, name: str) -> Booleans:
        """Where a variable's quality flags call it bad."""
        variable = self.variables[name]
        found = np.zeros(variable.shape, bool)
        # An ancillary variable may as well be an uncertainty.
        described = [
            other
            for other in variable.text("ancillary_variables").split()
            if other in self.variables and self.variables[other].text("flag_meanings")
        ]
        for other in {f"qc_{name}", f"{name}_qc", *described}:
            if (flags := self.variables.get(other)) and flags.shape == variable.shape:
                is_unset = np.isin(flags.stored(), packing.stated(flags.attributes, "_FillValue"))
                found |= self.marked_bad(flags) & ~is_unset
        return found

    def marked_bad(self, flags: Variable) -> Booleans:
        """By CF's lists or ARM's assessments. Where nothing is described, only 0 is good."""
        codes = np.nan_to_num(flags.stored()).clip(-(2**62), 2**62).astype(np.int64)
        verdicts = (flags.text("flag_assessments") or flags.text("flag_meanings")).split()
        for kind in ("flag_masks", "flag_values"):
            listed = np.ravel(flags.attributes.get(kind, [])).tolist()
            if listed and len(listed) == len(verdicts):
                bad = [int(code) for code, word in zip(listed, verdicts) if REJECTING.search(word)]
                return np.asarray(
                    codes & sum(bad) != 0 if kind == "flag_masks" else np.isin(codes, bad)
                )
        assessed = [
            flags.text(f"bit_{bit}_assessment") or self.text(f"qc_bit_{bit}_assessment")
            for bit in range(1, 32)
        ]
        mask = sum(1 << bit for bit, word in enumerate(assessed) if REJECTING.search(word))
        return np.asarray((codes & mask if any(assessed) else codes) != 0)


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(as_text, value))
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip()


@contextmanager
def opened(data: bytes) -> Iterator[NetcdfFile]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with (classic if data.startswith(CLASSIC) else modern)(data) as file:
                yield file
    except InputError:
        raise
    except Exception as error:  # the libraries trust the header, so damage can raise anything
        kind = type(error).__name__
        raise InputError(f"the netCDF file is damaged or cut short ({kind})") from None


@contextmanager
def classic(data: bytes) -> Iterator[NetcdfFile]:
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        variables = {
            name: Variable(one.dimensions, one.shape, one._attributes, one.data)
            for name, one in file.variables.items()
            if one.typecode() != "c"
        }
        yield NetcdfFile(file._attributes, variables)


@contextmanager
def modern(data: bytes) -> Iterator[NetcdfFile]:
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            "netCDF-4 needs the grid extra (pip install xarray netCDF4); "
            "or convert the file with: nccopy -k classic"
        ) from None

    files.check_whole(io.BytesIO(data))
    with netCDF4.Dataset("sounding", memory=data) as file:
        file.set_auto_maskandscale(False)
        variables: dict[str, Variable] = {}
        for path, one in files.every_variable(file).items():
            if files.is_numeric(one):
                name = path if one.name in variables else one.name
                variables[name] = Variable(one.dimensions, one.shape, vars(one), one)
        yield NetcdfFile(vars(file), variables)
