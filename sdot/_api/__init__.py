"""The public functions, and `Solution`. They check arguments, and join the solver to the files."""
