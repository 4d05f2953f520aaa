from formats.fortran import *
