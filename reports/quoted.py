from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = ROOT / "suites" / "published"
SUITES = ("wiki", "noise", "precision", "amplitudes", "robustness", "problems", "claims")


def rewrite_pages():
    pass
