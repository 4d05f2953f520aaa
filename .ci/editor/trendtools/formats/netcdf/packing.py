from formats.netcdf.packing import *
