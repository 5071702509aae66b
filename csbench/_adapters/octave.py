"""MATLAB-style function files as decoders, run by Octave."""

import os
import re
import shutil
from pathlib import Path
from typing import Any, ClassVar

from numpy.typing import NDArray

from csbench._adapters.base import (
    ALWAYS_KNOWN,
    REQUIRED,
    TOLD,
    Adapted,
    AdaptedDecoder,
    subclass,
)
from csbench._core.errors import InputError
from csbench._core.matrix import Matrix, check_entries

_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)
_BLOCK_COMMENT = re.compile(r"^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$", re.MULTILINE | re.DOTALL)
_COMMENT = re.compile(r"[%#].*|\.\.\..*\n")
_HEADER = re.compile(r"\s*function\b(?P<outputs>[^=(\n]*=)?[^(\n]*(\((?P<inputs>[^)]*)\))?")
#: How MATLAB code finds out that an argument was left out.
_OPTIONAL = re.compile(r"\b(nargin|exist|narginchk|arguments)\b")


class _OctaveDecoder(AdaptedDecoder):
    file: ClassVar[Path]
    #: After the matrix and the measurements, in order: fields of the prior, and options.
    parameters: ClassVar[tuple[str, ...]]

    def depends_on(self) -> list[Path]:
        """Octave itself, the functions that it can find, and the files that those mention."""
        folder = self.file.parent
        code = sorted([*folder.glob("*.m"), *folder.glob("*/*.m")])
        words = set(re.findall(r"[\w-]+", " ".join(map(_text_of, code))))
        data = [f for f in sorted(folder.iterdir()) if f.is_file() and f.stem in words]
        is_input = (file for file in data if file.suffix not in (".toml", ".log", ".html"))
        return [Path(find_octave()), *code, *is_input]

    def _convert(self, A: Matrix, y: NDArray[Any]) -> Any:
        from csbench._adapters.octave_process import session

        entries = self._entries(A, y)
        check_entries(entries.shape[0] * entries.shape[1])
        octave = session(find_octave(), self.file)
        octave.send_matrix(entries)
        return octave

    def _call(self, matrix: Any, b: NDArray[Any], told: dict[str, Any]) -> Any:
        arguments = [{**dict(self), **told}.get(name) for name in self.parameters]
        while arguments and arguments[-1] is None:
            arguments.pop()
        return matrix.call(self.file.stem, b, arguments)


def is_octave_file(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".m"


def find_octave() -> str:
    if found := shutil.which("octave-cli") or shutil.which("octave"):
        return found
    raise InputError(
        "an .m file needs GNU Octave, which is not on the PATH. Install it with "
        '"apt install octave", "brew install octave" or "conda install -c conda-forge octave", '
        "or on Windows from octave.org"
    )


def decoder_class(path: Path) -> type[Adapted]:
    """A decoder that calls the function of a file such as ``function x = my_omp(A, y, k)``."""
    text, name = _text_of(path), path.stem
    if not _NAME.fullmatch(name):
        raise InputError(f"{path.name}: Octave calls a function by its file's name, so rename it")
    code = _COMMENT.sub(" ", _BLOCK_COMMENT.sub("", text))
    header = _HEADER.match(code)
    inputs = [part.strip() for part in (header["inputs"] or "").split(",")] if header else []
    if not header or not header["outputs"] or len(inputs) < 2:
        raise InputError(
            f"{path.name} must start with a line such as: function x = {name}(A, y, k)"
        )
    find_octave()
    parameters, defaults, needed = [], {}, []
    for part in inputs[2:]:
        own, has_default, _ = (word.strip() for word in part.partition("="))
        is_optional = bool(has_default or _OPTIONAL.search(code)) or own in ("varargin", "~")
        parameters.append(own.lower() if own.lower() in TOLD else own)
        if own.lower() in TOLD:
            needed += [] if is_optional or own.lower() in ALWAYS_KNOWN else [own.lower()]
        elif own not in ("varargin", "~"):
            defaults[own] = None if is_optional else REQUIRED
    comment = re.search(r"^\s*[%#]+ *(\w.*)", text, re.MULTILINE)
    return subclass(
        _OctaveDecoder,
        name,
        comment[1] if comment else f"The function {path.name}, run by Octave.",
        defaults,
        file=path.resolve(),
        parameters=tuple(parameters),
        uses=tuple(parameter for parameter in parameters if parameter in TOLD),
        requires=tuple(needed),
    )


def _text_of(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
