"""``csbench recover``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    matrix: Annotated[Path, typer.Option(metavar="FILE", help="The matrix A.")],
    measurements: Annotated[Path, typer.Option(metavar="FILE", help="The vector y.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to save x: .npy, .mat, .csv and others.")
    ],
    decoder: Annotated[str, typer.Option(metavar="NAME", help="The decoder.")] = "l1",
    k: Annotated[int | None, typer.Option(metavar="K", help="The number of non-zeros.")] = None,
    real: Annotated[bool, typer.Option("--real", help="x is real, though A is complex.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="PART.OPTION=VALUE",
            help="An option of the matrix, measurements, decoder or prior, as matrix.variable=A "
            "or prior.noise_std=0.01. Repeatable.",
        ),
    ] = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Load a plugin file. Repeatable.")
    ] = None,
) -> None:
    """Recover x from your own matrix and measurements, and print the residual."""
    from csbench._plugins.registry import Registry
    from csbench._recover import parse_settings, recover

    options = parse_settings(settings or ())
    if k is not None:
        options["prior"]["k"] = k
    chosen = Registry(plugin or ()).create("decoder", decoder, options["decoder"])
    print(recover(matrix, measurements, out, chosen, options, real=real))
