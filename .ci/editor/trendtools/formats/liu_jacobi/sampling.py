from formats.liu_jacobi.sampling import *
