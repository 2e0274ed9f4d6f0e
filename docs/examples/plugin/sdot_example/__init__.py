"""One sdot plugin of each kind. The entry points in pyproject.toml name the modules."""
