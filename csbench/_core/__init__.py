"""The contracts between the host and its plugins."""
