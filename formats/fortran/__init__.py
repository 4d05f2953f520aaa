"""Fortran formatted and list-directed input and output, as gfortran does them."""

from trendtools.formats.fortran.grammar import FortranError
from trendtools.formats.fortran.reading import read, read_list
from trendtools.formats.fortran.writing import write

__all__ = ["FortranError", "read", "read_list", "write"]
