"""Finding the recipe that ``csbench export`` put beside a matrix. It is one line of JSON."""

import re
import zipfile
from pathlib import Path

from csbench._formats import matlab

#: The recipe's name in the formats that have variables, and the first key of its JSON.
NAME = "csbench_recipe"
#: What comes before it in a comment.
MARK = "csbench recipe: "

_MOST_BYTES = 1 << 20
_IN_TEXT = re.compile(rf'(?:{MARK}|\A\W*?(?=\{{\s*"{NAME}"))(\{{.*)'.encode(), re.DOTALL)


def find_recipe(path: Path) -> str | None:
    """Text that begins with a file's recipe, or None if it has none."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(_MOST_BYTES)
        file.seek(max(path.stat().st_size - _MOST_BYTES, 0))
        tail = file.read()
    if head.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            if f"{NAME}.npy" not in archive.namelist():
                return None
            with archive.open(f"{NAME}.npy") as member:
                stored = member.read(4 * _MOST_BYTES).partition(b"\n")[2]
    elif matlab.is_version_5(head):
        if (characters := matlab.read_characters(path, NAME)) is None:
            return None
        stored = characters
    elif found := _IN_TEXT.search(tail if head.startswith(b"\x93NUMPY") else head):
        stored = found[1]
    else:
        return None
    # The JSON is ASCII, so its wider encodings differ from it only by zero bytes.
    return stored.replace(b"\0", b"").decode("ascii", "replace")
