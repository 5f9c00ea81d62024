import click

from hublab._cli.common import labels_argument
from hublab._labeling.labeling import load
from hublab.interchange import write_hl_labels, write_parquet

_WRITERS = {"parquet": write_parquet, "hl": write_hl_labels}


@click.command("export")
@labels_argument
@click.option("-o", "--output", required=True, type=click.Path(), help="A folder for parquet, a file for hl.")
@click.option("--format", "kind", type=click.Choice(list(_WRITERS)), default="parquet", show_default=True)
def command(file: str, output: str, kind: str) -> None:
    """Write labels as Parquet tables for SQL, or as the text file of savrus/hl."""
    _WRITERS[kind](load(file), output)
    click.echo(f"wrote {output}", err=True)
