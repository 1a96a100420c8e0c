# The jobs' libraries, for `topomet run CONFIG --sdm conda`.
channels: [conda-forge]
dependencies:
  - python>=3.11
  - affine>=3
  - cftime>=1.6
  - dask-core>=2025.1
  - filelock>=3.13
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.2
  - pandas>=3.0
  - pyarrow>=18
  - pydantic>=2.10
  - pyogrio>=0.10
  - pyproj>=3.7
  - python-calamine>=0.3
  - python-isal>=1.7
  - pyyaml>=6
  - rasterio>=1.4
  - requests>=2.32
  - scipy>=1.14
  - shapely>=2.0
  - sqlite>=3.45  # older builds overwrite the library that GDAL needs
  - threadpoolctl>=3.5
  - xarray>=2025.1
  - zarr>=3.0
