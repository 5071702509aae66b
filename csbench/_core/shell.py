"""Commands to print, which a user can paste into sh, PowerShell and cmd alike."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable

_BARE = re.compile(r"[\w+=:./-]+", re.ASCII)
#: What some shell still acts on between double quotes.
_ACTIVE = re.compile(r'["$`!]|\\(\\|$)')


def command_line(words: Iterable[str]) -> str:
    """``words`` in double quotes where they need any, since cmd knows no other kind."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if not _ACTIVE.search(word):
        return f'"{word}"'
    # No spelling suits every shell, so this system's is used.
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)
