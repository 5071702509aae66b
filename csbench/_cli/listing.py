"""``csbench list``."""

import json
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from csbench._core.component import Component, plain, summary_of
from csbench._core.decoder import Decoder
from csbench._core.errors import InputError, unknown
from csbench._core.metric import Metric
from csbench._plugins.kinds import KINDS
from csbench._plugins.manager import Plugin
from csbench._plugins.registry import Registry

_TOPICS = (*(f"{kind}s" for kind in KINDS), "plugins")


def command(
    topic: Annotated[str | None, typer.Argument(help=f"One of: {', '.join(_TOPICS)}.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every option.")] = False,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Load a plugin file. Repeatable.")
    ] = None,
) -> None:
    """List what is installed."""
    if topic is not None and topic not in _TOPICS:
        raise InputError(unknown("list", topic, _TOPICS))
    registry = Registry(plugin or ())
    found: dict[str, list[dict[str, Any]]] = {
        f"{kind}s": [
            {
                "name": name,
                "plugin": getattr(registry.owner(kind, name), "name", ""),
                **(_suite(item) if kind == "suite" else _component(item)),
            }
            for name, item in registry.all(kind).items()
        ]
        for kind in KINDS
        if topic in (None, f"{kind}s")
    }
    if topic in (None, "plugins"):
        found["plugins"] = [_plugin(owner) for owner in registry.plugins]
    if as_json:
        print(json.dumps(found[topic] if topic else found, indent=2))
    else:
        for heading, entries in found.items():
            _print_table(heading, entries)
    if "plugins" not in found:
        for owner in registry.plugins:
            if owner.problems:
                typer.echo(
                    f'Warning: plugin "{owner.name}" is broken: {owner.problems[0]}', err=True
                )


def _component(component: type[Component]) -> dict[str, Any]:
    entry: dict[str, Any] = {"summary": summary_of(component)}
    if issubclass(component, Decoder):
        entry |= {"needs": component.needs, "uses": list(component.uses)}
    if issubclass(component, Metric):
        entry |= {"kind": component.kind, "better": component.better}
    entry["options"] = {
        option: {
            "required": field.is_required(),
            "default": None
            if field.is_required()
            else plain(field.get_default(call_default_factory=True)),
            "description": " ".join((field.description or "").split()),
        }
        for option, field in component.model_fields.items()
    }
    return entry


def _suite(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):  # `csbench run` says what is wrong with it
        return {"summary": str(tomllib.loads(path.read_text("utf-8-sig")).get("title", ""))}
    return {"summary": ""}


def _plugin(plugin: Plugin) -> dict[str, Any]:
    return {
        "name": plugin.name,
        "package": plugin.package,
        "version": plugin.version,
        "state": "blocked" if plugin.blocked else "broken" if plugin.problems else "ok",
        "problems": plugin.problems,
    }


def _print_table(heading: str, entries: list[dict[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = {
        "plugins": ("package", "version", "state", "problems"),
        "suites": ("summary",),
    }.get(heading, ("summary", "options"))
    table = Table(
        Column(heading.capitalize(), no_wrap=True, style="bold"),
        *(Column(column.capitalize(), overflow="fold") for column in columns),
        box=None,
        pad_edge=False,
    )
    for entry in entries:
        table.add_row(*(Text(_text(entry[column])) for column in ("name", *columns)))
    Console().print(table, "")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            option if about["default"] is None else f"{option}={json.dumps(about['default'])}"
            for option, about in value.items()
        )
    return "; ".join(value) if isinstance(value, list) else str(value)
