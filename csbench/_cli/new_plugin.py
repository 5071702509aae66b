"""``csbench new-plugin``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    name: Annotated[str, typer.Argument(help="The plugin's name, such as my-method.")],
) -> None:
    """Write an installable plugin, with a design, a decoder, a metric, a suite and tests."""
    from csbench._scaffold import write_plugin

    print(write_plugin(Path(name)))
