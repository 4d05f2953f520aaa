"""Series in netCDF files and zarr folders, after the CF conventions.

`files` opens a dataset, `choice` picks a variable, and `field` presents that variable as a series
for each cell. `cells` reads one cell as a table, and a batch reads them all.

Datasets and variables are netCDF4's objects, or their imitations from `zarr_folders`. They are
annotated as `Any`, because that library is optional and its objects have no usable types.
"""
