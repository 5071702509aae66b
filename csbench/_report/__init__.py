"""Reports on stored runs."""
