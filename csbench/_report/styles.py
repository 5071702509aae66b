"""One colour and one marker for each method."""

from collections import Counter
from collections.abc import Sequence

from csbench._report.model import Style
from csbench._store.record import ExperimentRecord, MethodRecord

# Okabe and Ito's colours for colour-blind readers, with wine and indigo in place of the yellow,
# which is faint on white, and the black, which is kept for bounds and theory.
_DISTINCT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#332288")
# A hue for each family. Its shades differ in lightness, which every reader can see.
_SHADES = (
    ("#0072b2", "#56b4e9", "#14276b"),
    ("#d55e00", "#e69f00", "#7f2f00"),
    ("#009e73", "#6fc7a4", "#00503a"),
    ("#aa4499", "#d99ac5", "#661144"),
    ("#8a8a1f", "#bdb76b", "#4d4d12"),
    ("#6b7280", "#a3a9b5", "#343a46"),
)
_BOUND = "#444444"
# Eight markers and three shades have no common factor, so 24 methods of a family all differ.
_MARKERS = (
    "M-.9,0A.9,.9 0 1 0 .9,0A.9,.9 0 1 0 -.9,0Z",
    "M-.8,-.8H.8V.8H-.8Z",
    "M0,-1L1,.8H-1Z",
    "M0,-1L1,0L0,1L-1,0Z",
    "M0,1L1,-.8H-1Z",
    "M-1,0H1M0,-1V1",
    "M1,0L-.8,1V-1Z",
    "M-.8,-.8L.8,.8M-.8,.8L.8,-.8",
)


def assign(experiments: Sequence[ExperimentRecord]) -> dict[str, Style]:
    """A style for each label: a colour of its own if there are enough, else its family's hue."""
    methods: dict[str, MethodRecord] = {}
    for experiment in experiments:
        for method in experiment.methods:
            methods.setdefault(method.label, method)
    groups = [[method.label for method in experiment.methods] for experiment in experiments]
    families = list(dict.fromkeys(method.family for method in methods.values()))
    by_family = len(families) > 1 and max(map(len, groups)) > len(_DISTINCT)

    slots: dict[str, int] = {}
    members: Counter[str] = Counter()
    styles = {}
    for label, method in sorted(methods.items(), key=lambda item: families.index(item[1].family)):
        if by_family:
            family, member = families.index(method.family), members[method.family]
            members[method.family] += 1
            shades = _SHADES[family % len(_SHADES)]
            colour, marker = shades[member % len(shades)], member + 3 * family
        else:
            taken = {slots.get(other) for group in groups if label in group for other in group}
            slots[label] = slot = min(set(range(len(taken) + 1)) - taken)
            colour, marker = _DISTINCT[slot % len(_DISTINCT)], slot + slot // len(_DISTINCT)
        styles[label] = Style(
            colour if method.ranked else _BOUND,
            _MARKERS[marker % len(_MARKERS)],
            method.family,
            bound=not method.ranked,
        )
    return styles
