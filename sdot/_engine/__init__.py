"""The compiled core: trace the cells, clip them to the domain, and integrate. Arrays in, arrays out."""
