"""The classic measurement matrices."""
