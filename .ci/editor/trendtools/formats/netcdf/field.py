from formats.netcdf.field import *
