"""Reading expression matrices, and the Zarr store that tasks read them from."""
