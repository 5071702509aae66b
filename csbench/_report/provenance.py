"""Where a run came from, and what would make its numbers mislead."""

import shlex
from dataclasses import dataclass

from csbench._report import words
from csbench._report.merge import Merged, Source
from csbench._store.record import MachineRecord


@dataclass
class Provenance:
    name: str
    command: str
    facts: list[tuple[str, str]]
    #: The suite's file.
    text: str


def describe(source: Source) -> Provenance:
    record = source.results.record
    packages = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    facts = [
        ("Suite", record.suite.name),
        ("Seed", str(record.suite.seed)),
        ("Trials", f"{len(source.results.trials):,}"),
        ("Started", record.started),
        ("Took", f"{words.seconds(record.elapsed_s)} with {words.count(record.jobs, 'worker')}"),
        *(("Machine", text) for text in dict.fromkeys(map(_machine, record.machines.values()))),
        ("Versions", packages),
        ("Plugins", ", ".join(f"{name} ({package})" for name, package in record.plugins.items())),
    ]
    known = [(name, text) for name, text in facts if text]
    return Provenance(source.name, shlex.join(record.command), known, record.suite.text)


def warnings(merged: Merged) -> list[str]:
    found = [
        f"The run {source.name} was interrupted, so some of its trials are missing."
        for source in merged.sources
        if not source.results.record.complete
    ]
    machines = dict.fromkeys(
        _hardware(machine)
        for source in merged.sources
        for machine in source.results.record.machines.values()
    )
    if len(machines) > 1:
        found.append(
            f"The clocks come from different machines ({'; '.join(machines)}), so decode times "
            "cannot be compared across them."
        )
    return found + merged.notes


def _hardware(machine: MachineRecord) -> str:
    parts = [
        machine.cpu or "an unknown processor",
        words.count(machine.cores, "core"),
        machine.blas,
        f"{words.count(machine.threads, 'thread')} a trial",
    ]
    return ", ".join(filter(None, parts))


def _machine(machine: MachineRecord) -> str:
    memory = f"{words.number(machine.memory_gb)} GB"
    return f"{_hardware(machine)}; {memory}; {machine.platform}; Python {machine.python}"
