"""From a suite file to checked cells, ready to run."""
