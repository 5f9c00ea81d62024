"""Check what import-linter cannot see in the Cython files: their imports, their stubs and their invariants."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CORE = ROOT / "hublab" / "_core"
IMPORT = re.compile(r"^\s*(?:from|c?import)\s+((?:hublab|\.)[\w.]*)", re.MULTILINE)


def layer_depths() -> dict[str, int]:
    """For each folder of kernels, the layer of the Python package of the same name, counted from the top."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    depths = {"common": len(layers)}
    for depth, layer in enumerate(layers):
        for package in layer.split(" | "):
            if package.startswith("_"):
                depths[package[1:]] = depth
    return depths


def import_faults(source: Path, depths: dict[str, int]) -> Iterator[str]:
    own = source.parent.name
    for module in IMPORT.findall(source.read_text("utf-8")):
        if module == "hublab._errors":
            continue
        if not module.startswith("hublab._core."):
            yield f"imports {module}, but kernels import only hublab._errors and, by their full names, other kernels"
            continue
        folder = module.split(".")[2]
        if folder != own and depths[folder] <= depths[own]:
            yield f"imports {module}, which is not below it"


def kernel_faults(source: Path) -> Iterator[str]:
    if not source.with_suffix(".pyi").exists():
        yield "has no stub"
    opening = re.match(r'"""(.*?)"""', source.read_text("utf-8"), re.DOTALL)
    if opening is None or "Invariant:" not in opening[1]:
        yield "does not open with what it computes and its invariant"


def main() -> None:
    depths = layer_depths()
    faults = []
    for source in sorted([*CORE.rglob("*.pyx"), *CORE.rglob("*.pxd")]):
        found = list(import_faults(source, depths))
        if source.suffix == ".pyx":
            found += kernel_faults(source)
        faults += [f"{source.relative_to(ROOT)} {fault}" for fault in found]
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
