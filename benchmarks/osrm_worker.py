"""Answer `trips.py` with OSRM's contraction hierarchies. This runs in a Python that has osrm-bindings, and no hublab.

The argument is a map, beside which OSRM writes its files. Each line of input is a task and its points, as JSON.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import osrm

Points = list[list[float]]


def prepare(extract: Path) -> Any:
    home = Path(osrm.__file__).parent
    profile = next(home.parent.glob("**/profiles/car.lua"))
    base = extract.with_name(extract.name.removesuffix(".osm.pbf") + ".osrm")
    subprocess.run([home / "bin/osrm-extract", "-p", profile, extract], check=True, capture_output=True)
    subprocess.run([home / "bin/osrm-contract", base], check=True, capture_output=True)
    return osrm.OSRM(storage_config=str(base), algorithm="CH", use_shared_memory=False)


def table(engine: Any, sources: Points, targets: Points, annotations: list[str]) -> None:
    request = osrm.TableParameters(
        coordinates=list(map(tuple, sources + targets)),
        sources=list(range(len(sources))),
        destinations=list(range(len(sources), len(sources) + len(targets))),
        annotations=annotations,
        generate_hints=False,
    )
    request.skip_waypoints = True
    engine.Table(request)


def trips(engine: Any, sources: Points, targets: Points, **options: Any) -> list[float | None]:
    """The metres of each."""
    metres = []
    for source, target in zip(sources, targets, strict=True):
        ends = [tuple(source), tuple(target)]
        try:
            answer = engine.Route(osrm.RouteParameters(coordinates=ends, generate_hints=False, **options))
            metres.append(answer["routes"][0]["distance"])
        except RuntimeError:
            metres.append(None)
    return metres


TASKS = {
    "seconds": lambda *given: table(*given, ["duration"]),
    "seconds and metres": lambda *given: table(*given, ["duration", "distance"]),
    "trips": lambda *given: trips(*given, overview="false"),
    "routes": lambda *given: trips(*given, overview="false", annotations=["nodes"]),
}

if __name__ == "__main__":
    prepared = prepare(Path(sys.argv[1]))
    for line in sys.stdin:
        task, *ends = json.loads(line)
        start = time.perf_counter()
        result = TASKS[task](prepared, *ends)
        print(json.dumps([time.perf_counter() - start, result]), flush=True)
