from formats.netcdf.times import *
