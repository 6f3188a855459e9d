"""Many jobs from one file, on Dask."""
