from formats.liu_jacobi.matrices import *
