"""Problems from files: problem files, tables of sites, regions and rasters."""
