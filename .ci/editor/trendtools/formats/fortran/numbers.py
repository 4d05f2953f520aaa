from formats.fortran.numbers import *
