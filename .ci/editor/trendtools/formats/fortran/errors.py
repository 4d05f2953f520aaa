from formats.fortran.errors import *
