"""Another interpreter, in which a plugin can hang or crash, and has no history."""

import io
import marshal
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import IO, Any, TypeVar, cast

import cloudpickle

from csbench._plugins.files import MODULE_PREFIX
from csbench.testing import _watchdog
from csbench.testing._verdict import Fault

_Result = TypeVar("_Result")
_SERVE = "from csbench.testing._second_process import serve; serve()"
_LOG_VARIABLE = "CSBENCH_CHECK_LOG"


class SecondProcess:
    """Runs functions in a process that has another hash seed and none of this one's history."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._log: Path | None = None

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result | None:
        """What the function returns there; None if it raises, or cannot be sent there.

        Raises ``Fault`` if it hangs or ends the process.
        """
        try:
            request = (sys.path, _pickled((function, arguments)))
        except Exception:
            return None
        _watchdog.rest()  # The other process times itself.
        try:
            process = self._process or self._start()
            requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
            pickle.dump(request, requests)
            requests.flush()
            reply = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            log = self._log.read_text("utf-8", "replace") if self._log else ""
            self.close()
            if cause := _watchdog.cause_of_death(log, self.timeout):
                raise Fault(cause) from None
            return None
        finally:
            _watchdog.step()
        return cast(_Result | None, reply)

    def close(self) -> None:
        """End the process and whatever it started. The next call starts another."""
        if self._process:
            with suppress(OSError), self._process as process:
                if hasattr(os, "killpg"):
                    with suppress(OSError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.kill()
            self._process = None
        if self._log:
            for log in (self._log, Path(f"{self._log}.inner")):
                with suppress(OSError):
                    log.unlink()
            self._log = None

    def _start(self) -> subprocess.Popen[bytes]:
        # A process that one of these starts stays in its group, and keeps its log beside it.
        outer_log = os.environ.get(_LOG_VARIABLE)
        if outer_log:
            self._log = Path(f"{outer_log}.inner")
        else:
            descriptor, name = tempfile.mkstemp(prefix="csbench-check-")
            os.close(descriptor)
            self._log = Path(name)
        hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, str(self.timeout)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONHASHSEED": hash_seed, _LOG_VARIABLE: str(self._log)},
            start_new_session=not outer_log,
        )
        return self._process


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle drops the name of a function's file, which a fault has to quote."""

    def reducer_override(self, item: object) -> Any:
        if isinstance(item, CodeType):
            return marshal.loads, (marshal.dumps(item),)
        return super().reducer_override(item)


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
        buffer = io.BytesIO()
        _Pickler(buffer).dump(request)
        return buffer.getvalue()
    finally:
        for module in files:
            cloudpickle.unregister_pickle_by_value(module)


def serve() -> None:
    """Answer requests until the other side hangs up."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # A plugin must not read the requests.
    os.dup2(2, 1)  # A plugin's prints must not get among the replies.
    with Path(os.environ[_LOG_VARIABLE]).open("w", encoding="utf-8") as log:
        _watchdog.watch_this_process(log, float(sys.argv[1]))
        while True:
            sys.path[:], request = pickle.load(requests)
            reply = pickle.dumps(None)
            with suppress(Exception, SystemExit):
                function, arguments = pickle.loads(request)
                _watchdog.step()
                reply = pickle.dumps(function(*arguments))
            _watchdog.rest()
            replies.write(reply)
            replies.flush()
