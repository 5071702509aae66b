"""A plugin file of instant methods and of decoders that misbehave, for the host's tests."""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import csbench


class Dense(csbench.Design):
    """Independent normal entries."""

    name = "toy"
    scale: float = 1.0
    complex_rows: bool = False

    def traits(self):
        return frozenset({"complex"} if self.complex_rows else ())

    def entries(self, n, k, m):
        return n * (m or n)

    def make(self, n, k, m, seed):
        price = 2 if self.complex_rows else 1
        if m is not None and m < k * price:
            raise csbench.Infeasible("it needs a row for each non-zero", k * price)
        parts = np.random.default_rng(seed).standard_normal((price, (m or n) // price, n))
        return self.scale * (parts[0] + 1j * parts[1] if self.complex_rows else parts[0])


class Greedy(csbench.Decoder):
    """A plain matching pursuit, which reports what it was given."""

    name = "greedy"
    uses = ("k", "noise_std")
    delay: float = 0.0

    def solve(self, A, y, prior):
        time.sleep(self.delay)
        matrix, target = A.real_system(y)
        chosen, residual, values = [], target, []
        for _ in range(prior.k or 1):
            fit = np.abs(matrix.T @ residual) / np.linalg.norm(matrix, axis=0)
            fit[chosen] = -1
            chosen.append(int(fit.argmax()))
            values = np.linalg.lstsq(matrix[:, chosen], target)[0]
            residual = target - matrix[:, chosen] @ values
        return csbench.SparseVector(A.n, chosen, values).with_info(
            matrix=float(matrix[0, 0]),
            y=float(target[0]),
            prior=repr(prior),
            threads=os.environ["OPENBLAS_NUM_THREADS"],
        )


class Twin(Greedy):
    """The same decoder, told only k."""

    name = "twin"
    uses = ("k",)


class Peeker(Greedy):
    """Least squares on the true support."""

    name = "peeker"
    uses = ("support",)

    def solve(self, A, y, prior):
        values = np.linalg.lstsq(A.to_matrix()[:, prior.support], y)[0]
        return csbench.SparseVector(A.n, prior.support, values)


class Picky(Greedy):
    """Wants a binary matrix."""

    name = "picky"
    needs = "binary"


class Late(Greedy):
    """Imports a module the first time that it runs."""

    name = "late"
    module: str

    def solve(self, A, y, prior):
        __import__(self.module)
        return super().solve(A, y, prior)


class Compiling(Greedy):
    """Compiles a kernel the first time that it runs, and reports whether this call did."""

    name = "compiling"
    when_n: int

    def solve(self, A, y, prior):
        import numba

        kernel = globals().setdefault("kernel", numba.njit(lambda v: v + 1))
        before = len(kernel.signatures)
        if A.n == self.when_n:
            kernel(1)
        return super().solve(A, y, prior).with_info(compiled=len(kernel.signatures) > before)


class Rogue(Greedy):
    """Misbehaves in the chosen way, on about half of the signals unless told always to."""

    name = "rogue"
    fault: str
    always: bool = False
    #: A file in which to leave the time at which it began, and process numbers.
    diary: str = os.devnull

    def solve(self, A, y, prior):
        if not self.always and y[0] < 0:
            return super().solve(A, y, prior)
        self._note(time.time(), os.getpid())
        match self.fault:
            case "hang":
                ctypes.PyDLL(None).sleep(0)
                while True:  # inside C, holding the interpreter's lock
                    ctypes.PyDLL(None).sleep(3600)
            case "spawn":
                child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
                self._note(time.time(), child.pid)
                child.wait()
            case "segfault":
                ctypes.string_at(0)
            case "os-exit":
                os._exit(3)
            case "sys-exit":
                sys.exit(0)
            case "memory":
                hoard = [np.ones(10**7) for _ in range(20)]
                time.sleep(len(hoard))
            case "raise":
                raise ZeroDivisionError("no \udc80 luck")
            case "print":
                print("x" * 10**7)
                os.write(2, b"\xff" * 10**7)
            case "input":
                input()
            case "change-y":
                y *= 2
            case "change-matrix":
                A.to_matrix()[:] *= -1
            case "nan":
                return np.full(A.n, np.nan)
            case "length":
                return np.zeros(A.n + 1)
            case "repeats":
                return csbench.SparseVector(A.n, [1, 1], [1.0, 2.0])
            case "none":
                return None
        return super().solve(A, y, prior)

    def _note(self, *words):
        with Path(self.diary).open("a") as diary:
            print(*words, file=diary)
