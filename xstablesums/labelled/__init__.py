"""The xarray and Dask layer: reading, grouping, chunking and labelling. Internal."""
