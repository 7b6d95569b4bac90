"""Opening NetCDF files and Zarr stores for the commands, and joining those that split a series."""
