"""Statistics on stored rows: summaries, thresholds, paired tests and verdicts."""
