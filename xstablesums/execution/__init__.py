"""Running a kernel over chunks with Dask, also beyond memory. Internal."""
