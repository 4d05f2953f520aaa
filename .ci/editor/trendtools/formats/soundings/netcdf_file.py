from formats.soundings.netcdf_file import *
