from formats.netcdf.choosing import *
