"""``csbench report``."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from csbench._core.errors import InputError


class Format(StrEnum):
    html = "html"
    md = "md"
    json = "json"
    csv = "csv"
    junit = "junit"


_BY_SUFFIX = {f".{name}": name for name in Format} | {".xml": Format.junit}


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Results folders. Several are merged.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where to write [default: DIR/report.html for the HTML of one folder, "
            "report.html for that of several, and otherwise standard output].",
        ),
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", help="[default: by the ending of --out, or else html]"),
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Also write each chart as SVG, PDF and PNG, and a LaTeX ranking."
        ),
    ] = None,
) -> None:
    """Build a report from stored results. It needs none of the plugins that made them."""
    from csbench._report import escape, render, save
    from csbench._report.build import build
    from csbench._report.merge import merge
    from csbench._store.folder import EXAMPLES, RECORD, REPORT, TRIALS, read

    if form is None:
        form = _BY_SUFFIX.get(out.suffix.lower(), Format.html) if out else Format.html
    if out is None and form is Format.html:
        out = folders[0] / REPORT if len(folders) == 1 else Path(REPORT)
    if out and out.is_dir():
        raise InputError(f"{out} is a folder; --out takes a file, such as {out / REPORT}")
    if out and out.name in (TRIALS, RECORD, EXAMPLES) and (out.parent / RECORD).exists():
        raise InputError(f"{out} holds a run's results; give --out another file")
    if figures and figures.exists() and not figures.is_dir():
        raise InputError(f"{figures} is a file; --figures takes a folder")

    merged = merge({name: read(folder) for name, folder in _named(folders).items()})
    report = build(merged)
    for warning in report.warnings:
        print(f"Warning: {escape.one_line(warning)}", file=sys.stderr)
    text = render(form, report, merged)
    if out is None:
        sys.stdout.buffer.write(text.encode("utf-8", "replace"))
        sys.stdout.flush()
    else:
        save(text, out)
        print(f"Report: {out}", file=sys.stderr)
    if figures:
        from csbench._report.figures import write_figures

        print(f"Figures: {write_figures(report, figures)} files in {figures}", file=sys.stderr)


def _named(folders: list[Path]) -> dict[str, Path]:
    """Each folder once, under its own name or, where two share that, the path as given."""
    distinct = {folder.resolve(): folder for folder in folders}
    names = [path.name for path in distinct]
    return {
        path.name if names.count(path.name) == 1 else str(folder): folder
        for path, folder in distinct.items()
    }
