"""What every layer uses: compiling and its cache, threads, errors, limits, checks and atomic writes."""
