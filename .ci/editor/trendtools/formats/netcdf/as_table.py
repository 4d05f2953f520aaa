from formats.netcdf.as_table import *
