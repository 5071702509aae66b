"""The signal that takes recordings from files."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from pydantic import PositiveInt

import csbench
from csbench_files._recordings import (
    Array,
    cropped,
    describe,
    files_at,
    is_image_file,
    read_stack,
)
from csbench_files._signals import Recorded, Survey
from csbench_files._source import Source

_WHITES = (1.0, 255.0, 65535.0)


class FileSignal(Recorded, Source):
    """Curves or images from files, as their coefficients in a basis.

    ``path`` is a file, a folder, or a pattern such as ``scans/*.png``, in any format that
    ``read_array`` reads. A 2-D array is an image, taken row by row, and a 3-D array is a stack of
    images. The recordings set ``n`` and must have one shape. Trial ``i`` has recording ``i``, in
    the order of the files' names. With a single recording, trials differ only in the matrix and the
    noise.
    """

    name = "file"

    column: int | str | None = None
    """Which column of a table to take: its name, or its number counted from 1."""
    axis: int | None = None
    """The axis along which a file stacks its recordings: 0 for the rows of a table, 1 for its
    columns, or 2 for images stacked as MATLAB does."""
    crop: PositiveInt | tuple[PositiveInt, PositiveInt] | None = None
    """Cut every recording to this length from its start, or every image to this height and width
    around its middle."""

    def count_recordings(self) -> int:
        return len(self._collection().places)

    def sample(self, n: int, k: int, rng: np.random.Generator) -> csbench.SparseVector:
        return self.sample_recording(n, k, int(rng.integers(self.count_recordings())))

    def sample_recording(self, n: int, k: int, number: int) -> csbench.SparseVector:
        collection = self._collection()
        samples = collection.recording(number)
        return self._vector(samples, collection.white or float(np.abs(samples).max()), n, k)

    def depends_on(self) -> list[Path]:
        files = files_at(self.path)
        return [] if files == [self.path] else files

    def _survey(self) -> Survey:
        return self._collection().survey

    def _collection(self) -> "_Collection":
        files, versions = tuple(files_at(self.path)), []
        with suppress(OSError, ValueError):  # reading such a file says what is wrong
            for status in map(Path.stat, files):
                versions.append((status.st_ino, status.st_size, status.st_mtime_ns))
        return _cached_collection(self, files, tuple(versions))


class _Collection:
    """The recordings of a file signal. Making it reads and checks them all, and keeps none."""

    def __init__(self, signal: FileSignal, files: tuple[Path, ...]) -> None:
        self._signal = signal
        #: The file of each recording, and its position there.
        self.places: list[tuple[Path, int]] = []
        self._largest, self._has_grey_levels = 0.0, all(map(is_image_file, files))
        self.survey = Survey.of(self._checked(files), signal.basis)
        whites = [white for white in _WHITES if self._largest <= white]
        #: The level of white if these are images, on one scale for all of them.
        self.white = whites[0] if whites and self._has_grey_levels else None

    def recording(self, number: int) -> Array:
        file, position = self.places[number]
        return np.asarray(self._stack(file)[position])

    def _stack(self, file: Path) -> Array:
        signal = self._signal
        try:
            stack = read_stack(signal.model_copy(update={"path": file}), signal.column, signal.axis)
        except csbench.InputError as error:
            if not signal.path.is_dir():
                raise
            raise csbench.InputError(
                f"{error}. Every file in the folder is read; a pattern such as "
                f"{signal.path.name}/*.png takes only some"
            ) from None
        return cropped(stack, signal.crop, file)

    def _checked(self, files: tuple[Path, ...]) -> Iterator[Array]:
        shape = None
        for file in files:
            stack = self._stack(file)
            shape = shape or stack.shape[1:]
            if stack.shape[1:] != shape:
                raise csbench.InputError(
                    f"the recordings differ in size: {files[0]} has {describe(shape)}, and {file} "
                    f"has {describe(stack.shape[1:])}; the option crop cuts them all to one size"
                )
            for position, samples in enumerate(stack):
                if not samples.any():
                    which = f"recording {position + 1}" if len(stack) > 1 else "the signal"
                    raise csbench.InputError(f"{file}: {which} is zero everywhere")
                self.places.append((file, position))
                largest = float(np.abs(samples).max())
                self._largest = max(self._largest, largest)
                # A TIFF may hold floating-point values on any scale.
                if self._has_grey_levels and file.suffix.lower() in (".tif", ".tiff"):
                    self._has_grey_levels = largest <= 1 or not (samples % 1).any()
                yield samples


@lru_cache(maxsize=8)
def _cached_collection(
    signal: FileSignal, files: tuple[Path, ...], versions: tuple[tuple[int, ...], ...]
) -> _Collection:
    """Every trial asks again; ``versions`` tells when the files have to be read again."""
    return _Collection(signal, files)
