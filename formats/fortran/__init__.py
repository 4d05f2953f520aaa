"""Fortran formatted and list-directed input and output, as gfortran does them."""

from trendtools.formats.fortran.errors import FortranError
from trendtools.formats.fortran.listed import read_list
from trendtools.formats.fortran.reading import read
from trendtools.formats.fortran.writing import write

__all__ = ["FortranError", "read", "read_list", "write"]
