from formats.fortran.grammar import *
