"""The built-in plugins. They use only what sdot offers to any plugin."""
