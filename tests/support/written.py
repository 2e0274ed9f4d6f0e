"""Help with costs that are Python functions."""


def opaque(function):
    """Return the same function, in a form that cannot be traced."""
    return lambda *point: function(*(part.__float__() for part in point))
