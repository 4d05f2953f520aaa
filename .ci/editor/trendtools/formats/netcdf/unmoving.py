from formats.netcdf.unmoving import *
