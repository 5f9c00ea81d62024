from typing import Any

import click

from hublab._cli.paths import Output, OutputFile, OutputFolder, labels_argument, read_labels
from hublab._labeling.labeling import Labeling
from hublab.interchange import write_hl_labels, write_parquet

_WRITERS = {"parquet": write_parquet, "hl": write_hl_labels}


class _FolderOrFile(Output):
    """Which of the two follows from --format, an eager option and so known by now."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        is_file = ctx is not None and ctx.params["kind"] == "hl"
        return (OutputFile() if is_file else OutputFolder()).convert(value, param, ctx)


@click.command("export")
@labels_argument
@click.option("-o", "--output", required=True, type=_FolderOrFile(), help="A folder for parquet, a file for hl.")
@click.option(
    "--format", "kind", type=click.Choice(list(_WRITERS)), default="parquet", show_default=True, is_eager=True
)
def command(file: str, output: str, kind: str) -> None:
    """Write labels as Parquet tables for SQL, or as the text file of savrus/hl."""
    _WRITERS[kind](Labeling(read_labels(file)), output)
    click.echo(f"wrote {output}", err=True)
