from formats.netcdf.files import *
