from formats.netcdf.values import *
