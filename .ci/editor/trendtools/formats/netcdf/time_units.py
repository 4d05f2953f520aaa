from formats.netcdf.time_units import *
