from formats.netcdf import *
