from formats.fortran.editing import *
