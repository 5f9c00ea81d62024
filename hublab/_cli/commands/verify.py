import click

from hublab._cli.common import json_option, labels_argument, print_json, workers_option
from hublab._labeling.labeling import load
from hublab._norms import norm_name
from hublab._proof.certificate import Certificate


@click.command("verify")
@labels_argument
@click.option("--samples", type=int, help="Sources to check.  [default: all, up to 10,000 nodes]")
@click.option("--certificate", type=click.Path(dir_okay=False), help="Also check this proof against the graph.")
@workers_option
@json_option
def command(file: str, samples: int | None, certificate: str | None, workers: int | None, as_json: bool) -> None:
    """Check a label file's checksums, and its distances against Dijkstra."""
    labels = load(file)
    pairs = labels.verify(samples, workers=workers)
    whole = pairs == labels.graph.num_nodes**2
    proof = None if certificate is None else Certificate.load(certificate)
    bound = {} if proof is None else {"lower_bound": proof.verify(labels.graph, workers=workers)}
    if as_json:
        print_json({"ok": True, "pairs": pairs, "all_pairs": whole} | bound)
        return
    click.echo(f"ok: {'all ' if whole else 'a sample of '}{pairs:,} pairs agree with Dijkstra")
    if proof is not None and proof.limits is not None:
        limits = ", ".join(f"{norm_name(p)}={limit:.12g}" for p, limit in proof.limits.items())
        click.echo(f"ok: every labeling is at least {proof.lower_bound:.6g} times over the limits {limits}")
    elif proof is not None:
        click.echo(f"ok: no labeling is below {proof.lower_bound} in the norm {norm_name(proof.norms[0])}")
