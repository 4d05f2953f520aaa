from formats.fortran.reading import *
