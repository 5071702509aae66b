"""A second interpreter, to show what depends on the process that it runs in."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar, cast

import cloudpickle

from csbench._plugins.files import MODULE_PREFIX

_Result = TypeVar("_Result")
_SERVE = "from csbench.testing._second_process import serve; serve()"


class SecondProcess:
    """Runs functions in a process that has another hash seed and none of this one's history."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result | None:
        """What the function returns there, or None if it cannot be run there."""
        try:
            request = (sys.path, _pickled((function, arguments)))
            process = self._process = self._process or _start()
            requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
            pickle.dump(request, requests)
            requests.flush()
            return cast(_Result | None, pickle.load(replies))
        except Exception:
            self.close()
            return None

    def close(self) -> None:
        """End the process. The next call starts another."""
        if self._process:
            with suppress(OSError), self._process as process:
                process.kill()
            self._process = None


def _start() -> subprocess.Popen[bytes]:
    hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONHASHSEED": hash_seed},
    )


def _pickled(request: object) -> bytes:
    """A request, with the code of single-file plugins, which cannot be imported by name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    files = [
        module
        for name, module in list(sys.modules.items())
        if name.startswith(MODULE_PREFIX) and name not in registered
    ]
    for module in files:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(request))
    finally:
        for module in files:
            cloudpickle.unregister_pickle_by_value(module)


def serve() -> None:
    """Answer requests until the other side hangs up."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A plugin's prints must not get among the replies.
    while True:
        sys.path[:], request = pickle.load(sys.stdin.buffer)
        function, arguments = pickle.loads(request)
        pickle.dump(function(*arguments), replies)
        replies.flush()
