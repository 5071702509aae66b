"""Published claims: what a suite states, what a run measured, and whether the two agree."""
