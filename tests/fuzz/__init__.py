"""The fuzz targets' seeds, and their runner."""
