"""The hooks, the protocols of the objects that plugins make, and the registry."""
