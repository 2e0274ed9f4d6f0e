"""Problems like those that users have, timed beside release e18eb58. See ``--help``."""
