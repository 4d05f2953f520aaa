from formats.fortran.writing import *
