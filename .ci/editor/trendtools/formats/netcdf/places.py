from formats.netcdf.places import *
