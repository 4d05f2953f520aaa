from formats.liu_jacobi.column import *
