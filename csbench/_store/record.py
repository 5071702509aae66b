"""``run.json``: all that a report needs to know beside the rows."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from csbench._core.declarations import Criterion
from csbench._shell import command_line, rerun_folder
from csbench._store.rows import FORMAT


class ComponentRecord(BaseModel):
    """A signal, design, channel, decoder or metric as it was run."""

    name: str
    #: Every option, defaults included.
    options: dict[str, Any] = {}
    #: The options that differ from their defaults. Format 1 did not record them.
    chosen: list[str] | None = None
    summary: str = ""
    plugin: str = ""
    #: Whether it is csbench's own, and not a user's of the same name. Inferred if not stored.
    built_in: bool | None = None
    #: The BibTeX entries that it declares. Formats 1 and 2 did not record them.
    references: list[str] | None = None


class MetricRecord(ComponentRecord):
    column: str
    title: str = ""
    kind: Literal["rate", "fraction", "value"]
    better: Literal["higher", "lower"]
    #: What it says must hold for a trial to succeed.
    criterion: Criterion | None = None
    #: Whether it scores against the signal's peak, unless its option ``peak`` gives one.
    uses_peak: bool = False
    #: Whether it is the squared error over the energy in dB, and is summarised by their means.
    is_energy_ratio: bool = False

    def for_statistics(self) -> dict[str, Any]:
        """What a table of trials carries of it, in its ``attrs``."""
        pooled = {"is_energy_ratio": True} if self.is_energy_ratio else {}
        return {"kind": self.kind, "better": self.better, **pooled}


class ChoiceRecord(BaseModel):
    """What tuning chose for one method on one setting, and what that cost."""

    #: ``n``, ``k``, the noise axes that are set and the swept options.
    setting: dict[str, Any]
    #: As in ``{"decoder.alpha": 0.1}``.
    values: dict[str, Any]
    trials: int
    seconds: float


class ThresholdRecord(BaseModel):
    """The M50 that one method's ``m_per_m50`` multiplies on one setting, with its 95% interval."""

    setting: dict[str, Any]
    #: Each is None where the search did not find it.
    m50: float | None
    low: float | None
    high: float | None
    trials: int


class MethodRecord(BaseModel):
    label: str
    design: ComponentRecord
    decoder: ComponentRecord
    #: The decoder's plugin. Reports group and colour by it.
    family: str
    #: The fields of the prior that the decoder was handed and that said something.
    told: list[str] = []
    #: Whether the matrix depends on K. Format 1 did not record it.
    design_reads_k: bool | None = None
    #: Whether the run added it to the suite's own methods.
    added: bool = False
    #: False for a decoder that was told the true support: it is a bound, not a competitor.
    ranked: bool = True
    beyond_paper: bool = False
    caveats: list[str] = []
    #: The values that tuning tried, by option; empty for a method that is not tuned.
    tune: dict[str, list[Any]] = {}
    choices: list[ChoiceRecord] = []
    thresholds: list[ThresholdRecord] = []
    #: In published results, the number of the colour and marker that their pages share.
    look: int | None = None
    #: In published results, whether another suite found it to work at ordinary precision.
    at_ordinary_precision: bool | None = None


class ExperimentRecord(BaseModel):
    #: The value of the rows' ``experiment`` column.
    name: str = ""
    title: str = ""
    description: str = ""
    signal: ComponentRecord
    channels: list[ComponentRecord] = []
    #: Whether all trials of a cell had one matrix.
    same_matrix: bool = False
    metrics: list[MetricRecord]
    methods: list[MethodRecord]
    #: The label that ratios are taken against.
    baseline: str
    #: The labels that the suite wants the report to open with. Some may not have been run.
    featured: list[str] = []
    #: The columns of the metrics that the suite wants charted, the main one first.
    show: list[str] = ["success"]
    #: The grid as the suite gave it: ``{"n": [500], "k_per_m": [...], "m": ["search"], ...}``.
    grid: dict[str, list[Any]] = {}

    def shared_components(self) -> list[ComponentRecord]:
        """Those that all its methods have in common."""
        return [self.signal, *self.channels, *self.metrics]


class SuiteRecord(BaseModel):
    name: str
    title: str
    description: str = ""
    seed: int = 0
    #: The suite's file, word for word.
    text: str = ""
    experiments: list[ExperimentRecord]
    #: The ``[[claim]]`` tables, checked.
    claims: list[dict[str, Any]] = []


class MachineRecord(BaseModel):
    cpu: str = ""
    cores: int = 0
    memory_gb: float = 0.0
    platform: str = ""
    python: str = ""
    #: The BLAS library and the kernel that it chose.
    blas: str = ""
    #: Threads for each trial.
    threads: int = 1


class PublishedRecord(BaseModel):
    """The methods that were not run here, but taken from a suite's published results."""

    methods: list[str]
    #: When those were measured, and with which versions.
    started: str = ""
    versions: dict[str, str] = {}
    #: The published method of which a few trials were run again here, to relate the two clocks.
    reference: str = ""
    reference_trials: int = 0
    #: The time that each took here, by its published key. Format 2 did not record them.
    reference_seconds: dict[str, float] = {}
    #: How many of those trials succeeded in one place and failed in the other.
    reference_changed: int = 0
    #: A decode's time here over its published time: the median, and the least and the most.
    clock_ratio: float | None = None
    clock_ratio_range: tuple[float, float] | None = None


class RequestRecord(BaseModel):
    """What a run was asked to do. A table with the key ``$`` stands for a value that JSON lacks."""

    #: The suite's name or its file; empty for a dict.
    suite: str = ""
    #: That dict. A file's text is in the suite's record.
    tables: dict[str, Any] | None = None
    #: What the suite's paths are relative to, from where the run was started.
    data_folder: str = "."
    trials: int | None = None
    seed: int | None = None
    only: list[str] = []
    where: dict[str, list[Any]] = {}
    plugins: list[Any] = []
    add: list[Any] = []
    metrics: list[Any] = []
    published: bool = False
    #: The folder's stored code.
    files: list[str] = []
    #: What a rerun needs beside the folder, in words.
    not_kept: list[str] = []
    #: The data files and folders among that, from where the run was started.
    data: list[str] = []
    #: False if that includes an object that the run was given.
    is_whole: bool = True


class RunRecord(BaseModel):
    format: int = FORMAT
    suite: SuiteRecord
    #: False from before the first trial until every row is stored.
    complete: bool = True
    #: The words of the command that repeats the run, without ``--out``.
    command: list[str] = []
    #: Whether it was given Python objects too, which that command leaves out.
    is_from_python: bool = False
    #: From format 3 on, unless the run had no folder.
    request: RequestRecord | None = None
    #: Where it was written or read, as a command names that. It is not stored.
    folder: str = Field("", exclude=True)
    #: When the last part of the run began, in ISO 8601.
    started: str = ""
    #: Wall time, summed over the parts of a resumed run.
    elapsed_s: float = 0.0
    jobs: int = 1
    #: Versions of csbench and the numeric libraries, by package.
    versions: dict[str, str] = {}
    #: ``"package version"`` of each plugin that was used, by plugin.
    plugins: dict[str, str] = {}
    #: The machine behind each value of the rows' ``worker`` column.
    machines: dict[str, MachineRecord] = {}
    #: The methods whose rows are never reused from the table alone: published ones, and those
    #: taken from several runs without a replay. Only the journal knows which run gave which row.
    needs_journal: list[str] = []
    published: PublishedRecord | None = None

    @model_validator(mode="after")
    def _fill_in_what_earlier_formats_lack(self) -> Self:
        for experiment in self.suite.experiments:
            used = [part for one in experiment.methods for part in (one.design, one.decoder)]
            for part in (*experiment.shared_components(), *used):
                if part.built_in is None:
                    part.built_in = self.plugins.get(part.plugin, "").startswith("csbench ")
                    is_bounded = {"criterion", "tolerance"} <= part.options.keys()
                    if isinstance(part, MetricRecord) and part.built_in and is_bounded:
                        part.criterion = part.options["criterion"], part.options["tolerance"]
        return self

    def repeating_words(self) -> list[str]:
        """The command that repeats the whole run, without ``--out``; empty if there is none."""
        request = self.request or RequestRecord(is_whole=False)
        is_rerun = self.command[2:3] != [request.suite]
        if request.is_whole and self.folder and (request.files or self.is_from_python or is_rerun):
            # A bare name could be a suite's.
            place = self.folder if "/" in self.folder else f"./{self.folder}"
            return ["csbench", "run", place, *["--run-stored-code"] * bool(request.files)]
        return [] if self.is_from_python else self.command

    def repeating_command(self) -> str:
        words = self.repeating_words()
        out = ["--out", rerun_folder(self.folder)] if words and words != self.command else []
        return command_line([*words, *out])

    def how_to_repeat(self, folder: Path) -> str:
        """Advice on running this again into ``folder``, as the end of a sentence."""
        if self.is_from_python:
            return "repeat the call of csbench.run"
        return f"run: {command_line([*self.command, '--out', str(folder)])}"
