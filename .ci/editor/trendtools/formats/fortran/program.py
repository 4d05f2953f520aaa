from formats.fortran.program import *
