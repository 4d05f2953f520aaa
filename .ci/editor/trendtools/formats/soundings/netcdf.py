from formats.soundings.netcdf import *
