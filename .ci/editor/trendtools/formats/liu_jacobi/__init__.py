from formats.liu_jacobi import *
