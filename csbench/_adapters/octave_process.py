"""One long-lived Octave for each folder of function files in this process.

Commands go in as text, arrays travel as raw files, and ``csbench_serve.m`` is the other side.
"""

import atexit
import numbers
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from csbench._core.errors import InputError

#: Starts the line that ends each command's output. Whatever comes before it was printed.
_MARK = b"@@csbench@@"
_FLAGS = ("--quiet", "--no-init-file", "--no-history", "--no-window-system", "--no-line-editing")

_sessions: dict[Path, "Octave"] = {}


def session(program: str, file: Path) -> "Octave":
    """The Octave that serves ``file``. It is started anew only if it has ended or code changed."""
    folder = file.parent
    code = [*folder.glob("*.m"), *folder.glob("*/*.m")]
    stamps = {path: path.stat().st_mtime_ns for path in code}
    running = _sessions.get(folder)
    if running is None or not running.is_running() or running.stamps != stamps:
        if running:
            running.close()
        running = _sessions[folder] = Octave(program, folder, stamps)
    return running


class Octave:
    def __init__(self, program: str, folder: Path, stamps: dict[Path, int]) -> None:
        #: When each function file had last changed. Octave notices edits only to the second.
        self.stamps = stamps
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [program, *_FLAGS], stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, cwd=folder
        )
        atexit.register(self.close)
        self._run(f"addpath({_literal(str(Path(__file__).parent))}); crash_dumps_octave_core(0);")

    def is_running(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError):
            self._process.communicate()

    def send_matrix(self, entries: Any) -> None:
        """Make ``entries``, dense or sparse, the full matrix that the next call gets."""
        is_sparse = not isinstance(entries, np.ndarray)
        if is_sparse:
            triplets = entries.tocoo()
            numbers = np.concatenate([triplets.row + 1.0, triplets.col + 1.0, triplets.data])
        else:
            numbers = entries.ravel(order="F")
        with _scratch_file(numbers) as path:
            arguments = f"{_literal(str(path))}, {_literal(entries.shape)}, {_literal(is_sparse)}"
            self._run(f"A = csbench_serve('matrix', {arguments});")

    def call(self, function: str, y: NDArray[Any], arguments: Sequence[Any]) -> NDArray[Any]:
        """The first result of ``function(A, y, *arguments)``."""
        with _scratch_file(y) as path:
            listed = ", ".join(map(_literal, [str(path), function]))
            more = "".join(f", {_literal(argument)}" for argument in arguments)
            self._run(f"csbench_serve('call', {listed}, A{more});")
            parts = np.fromfile(path).reshape(-1, 2)
        return parts[:, 0] + 1j * parts[:, 1] if parts[:, 1].any() else parts[:, 0]

    def _run(self, command: str) -> None:
        """Run one line, pass on what it prints, and raise its error as an InputError."""
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin and stdout
        line = (
            f"try, {command} said = ''; catch failure, said = csbench_serve('explain', failure); "
            f"end; printf('\\n%s%s\\n', '{_MARK.decode()}', said); fflush(stdout);\n"
        )
        try:
            with suppress(BrokenPipeError):
                stdin.write(line.encode())
                stdin.flush()
            for printed in stdout:
                if printed.startswith(_MARK):
                    break
                if printed.strip():
                    print(printed.decode(errors="replace"), end="", file=sys.stderr)
            else:
                raise InputError(f"Octave ended with code {self._process.wait()}; remove any exit")
        except BaseException:
            self.close()  # its next answer could be to this command
            raise
        if problem := printed.removeprefix(_MARK).strip():
            raise InputError(f"Octave: {problem.decode(errors='replace')}")


@contextmanager
def _scratch_file(numbers: NDArray[Any]) -> Iterator[Path]:
    descriptor, name = tempfile.mkstemp(prefix="csbench-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(np.ascontiguousarray(numbers, np.float64).data)
        yield Path(name)
    finally:
        Path(name).unlink()


def _literal(value: Any) -> str:
    """A value in Octave's syntax. Text is spelt in numbers, so that none of it can be code."""
    if value is None:
        return "[]"
    if isinstance(value, str):
        return f"char([{', '.join(map(str, value.encode()))}])"
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, numbers.Complex):
        return f"complex({float(value.real)!r}, {float(value.imag)!r})"
    if isinstance(value, list | tuple | np.ndarray):
        separator = "; " if len(value) and np.ndim(value[0]) else ", "
        return f"[{separator.join(map(_literal, value))}]"
    raise InputError(f"an option of an .m file is a number, text or a list, not {value!r}")
