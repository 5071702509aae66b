"""What travels to a worker, and what comes back."""

from typing import Any, NamedTuple

from csbench._plugins.files import PluginFile
from csbench._run.trial import Order
from csbench._store.rows import Row
from csbench._suite.cell import Cell


class Setup(NamedTuple):
    """What a worker needs once for a whole run."""

    files: tuple[PluginFile, ...]
    #: The files whose content is in the run's keys, and the time before they were read.
    in_keys: frozenset[str]
    since_ns: int
    #: One digest of all the code that the run reaches.
    code_digest: str


class Work(NamedTuple):
    """What a worker needs once for a cell."""

    cell: Cell
    #: The file names that the frames of the cell's own code have.
    code_names: frozenset[str]
    #: Equal for decoders with the same code and options.
    decoder_digest: str


class Job(NamedTuple):
    """One trial."""

    pickled_setup: bytes
    pickled_work: bytes
    order: Order
    timeout: float
    memory_gb: float | None


class Answer(NamedTuple):
    """A trial's measured columns, and where they were measured."""

    outcome: Row
    worker: str
    machine: dict[str, Any]
