"""Find the faults in a plugin that would make a comparison wrong.

``check`` is for tests, and ``examine`` gives the verdicts that ``csbench check`` prints.
"""

from csbench.testing._examine import check, examine
from csbench.testing._verdict import Verdict

__all__ = ["Verdict", "check", "examine"]
