"""Problems in three dimensions: what they may hold, and their evaluator. Only that imports an engine."""
