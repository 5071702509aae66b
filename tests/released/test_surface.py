"""What a release offered is still offered, unchanged."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def breaks(released, current, place=()):
    """Each thing that is gone or has changed, and each new parameter that must be given."""
    for name, old in released.items():
        if name not in current:
            yield f"{' > '.join((*place, name))} is gone"
        elif isinstance(old, dict):
            yield from breaks(old, current[name], (*place, name))
        elif old != current[name]:
            yield f"{' > '.join((*place, name))} was {old} and is {current[name]}"
    for name in current.keys() - released.keys():
        if released and str(current[name]).endswith("required"):
            yield f"{' > '.join((*place, name))} is new, and required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_no_released_name_option_flag_label_or_draw_has_changed(release):
    assert list(breaks(json.loads(release.read_text()), surface())) == []


def test_a_break_would_be_seen():
    released = {"run": {"out": "1: None", "jobs": "None", "seed": "None"}}
    current = {"run": {"out": "2: None", "seed": "None", "new": "required", "optional": "None"}}
    assert len(list(breaks(released, current))) == 3
