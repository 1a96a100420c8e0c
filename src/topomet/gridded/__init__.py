"""Series from NetCDF files or tables of cells, read at any sites."""
