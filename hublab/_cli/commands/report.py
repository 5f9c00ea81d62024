import click

from hublab._cli.common import NormType, json_option, print_json, workers_option
from hublab._cli.paths import OutputFile, labels_argument, read_labels
from hublab._labeling.labeling import Labeling
from hublab._proof.plots import picture_format


@click.command("report")
@labels_argument
@click.option("--norm", type=NormType(), help="What to bound.  [default: what the labels were built for]")
@click.option("--effort", type=float, default=1, help="Scales the search for the bound.  [default: 1]")
@click.option("--plot", type=OutputFile(), help="Draw the label sizes and the bound in this picture file.")
@click.option("--certificate", type=OutputFile(), help="Save the proof, for hublab verify --certificate.")
@workers_option
@json_option
def command(
    file: str,
    norm: float | None,
    effort: float,
    plot: str | None,
    certificate: str | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Show the labels' size beside a proven lower bound."""
    if plot is not None:
        picture_format(plot)
    report = Labeling(read_labels(file)).report(norm, effort=effort, workers=workers)
    if as_json:
        print_json(report.to_dict())
    else:
        click.echo(report)
    if certificate is not None:
        report.certificate.save(certificate)
    if plot is not None:
        report.plot(plot)
