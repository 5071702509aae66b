"""Running trials: in isolated workers, here or on a cluster, each stored as it ends."""
