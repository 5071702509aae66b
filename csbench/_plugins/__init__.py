"""Finding plugins, and the components that they add."""
