"""Series in netCDF files, after the CF conventions."""
