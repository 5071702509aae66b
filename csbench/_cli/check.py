"""``csbench check``."""

from collections import Counter
from typing import Annotated

import typer


def command(
    plugin: Annotated[
        str | None,
        typer.Argument(help="A plugin's name or a .py or .m file [default: all installed]."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long one small decode may take.")
    ] = 30.0,
) -> None:
    """Look for faults in plugins that would make a comparison wrong."""
    from csbench._report.escape import printable
    from csbench.testing import examine

    states: Counter[str] = Counter()
    for verdict in examine(plugin, timeout=timeout):
        print(printable(str(verdict)), flush=True)
        states[verdict.state] += 1
    print(f"\n{states['ok']} passed, {states['failed']} failed, {states['skipped']} skipped")
    if states["failed"]:
        raise typer.Exit(1)
