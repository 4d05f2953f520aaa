from formats.fortran.listed import *
