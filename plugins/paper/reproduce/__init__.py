"""``sdot reproduce``. Rows are defined in tables.py, solved in runs.py and judged in verdicts.py."""
