"""The examples in C, C++ and Cython give Python's answers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from truth import WEIGHTS

import hublab

EXAMPLES = Path(__file__).parent.parent / "examples" / "embedding"
STRICT = ["-O2", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{hublab.get_include()}"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# For each program: the command that compiles it, and the one through which it runs.
PROGRAMS = {
    "c": (["cc", "-std=c99", "query.c"], []),
    "c++": (["c++", "-std=c++11", "-pthread", "batch.cpp"], []),
    "clang": (["clang", "-std=c99", "query.c"], []),
    "without mmap": (["gcc", "-std=c99", "-U__unix__", *SANITIZED, "query.c"], []),
    "aarch64": (["aarch64-linux-gnu-gcc", "-std=c99", "-static", "query.c"], ["qemu-aarch64"]),
}


@pytest.fixture(scope="module", params=PROGRAMS)
def program(request, tmp_path_factory):
    compile_, runner = PROGRAMS[request.param]
    usable = sys.platform != "win32" and all(map(shutil.which, [compile_[0], *runner]))
    if not usable or (request.param == "without mmap" and not os.environ.get("HUBLAB_SANITIZE")):
        pytest.skip(f"the tools for {request.param!r} are not here")
    path = tmp_path_factory.mktemp("program") / "query"
    subprocess.run([*compile_, *STRICT, "-o", path], cwd=EXAMPLES, check=True)
    return lambda file, text="": subprocess.run([*runner, path, file], input=text, text=True, capture_output=True)


@pytest.fixture(scope="module", params=[("wide", 1, 0), ("float", -977, 0), ("decimal", 2**50, 20)], ids=str)
def saved(request, tmp_path_factory):
    weights, step, zones = request.param
    rng = np.random.default_rng(0)
    ids = 5 + step * np.arange(200)
    tails, heads = rng.choice(ids, (2, 700))
    graph = hublab.Graph.from_edges(tails, heads, WEIGHTS[weights](rng, 700), nodes=ids, no_through=ids[:zones])
    labels, path = hublab.build(graph, effort=0), tmp_path_factory.mktemp("labels") / "a.hub"
    labels.save(path)
    return labels, path


def test_answers(program, saved):
    labels, path = saved
    ids = labels.graph.nodes
    pairs = np.r_[np.random.default_rng(1).choice(ids, (3000, 2)), np.c_[ids, ids], [[4, 5]]]
    ran = program(path, "\n".join(f"{s} {t}" for s, t in pairs.tolist()))
    assert (ran.returncode, ran.stderr) == (0, "")
    np.testing.assert_array_equal(np.array(ran.stdout.split(), float), [*labels.distances(*pairs[:-1].T), np.nan])


def test_damage_is_refused(program, tmp_path):
    data = (Path(__file__).parent / "files" / "version-1-wide.hub").read_bytes()
    cases = [(b"", "not a hublab"), (data[:100], "cut short"), (data[:-1], "cut short")]
    cases.append((data[:8] + b"\7" + data[9:], "later format"))
    cases += [(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :], "damaged") for at in range(13, len(data), 467)]
    for damaged, message in cases:
        (tmp_path / "a.hub").write_bytes(damaged)
        ran = program(tmp_path / "a.hub")
        assert ran.returncode == 1 and message in ran.stderr
    assert program(tmp_path / "absent.hub").returncode in (1, 2)


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cython")
    shutil.copy(EXAMPLES / "tour.pyx", folder)
    setup = (
        "import hublab, setuptools; from Cython.Build import cythonize;"
        "module = setuptools.Extension('tour', ['tour.pyx'], include_dirs=[hublab.get_include()]);"
        "setuptools.setup(ext_modules=cythonize(module), script_args=['-q', 'build_ext', '--inplace'])"
    )
    subprocess.run([sys.executable, "-c", setup], cwd=folder, check=True, capture_output=True)
    return folder


def test_cython(tour, saved, monkeypatch):
    monkeypatch.syspath_prepend(tour)
    from tour import tour_length

    labels, path = saved
    ids = labels.graph.nodes
    stops = ids[np.isfinite(labels.distances(ids[50], ids) + labels.distances(ids, ids[50]))][25:60].copy()
    assert 0 < tour_length(path, stops) == pytest.approx(labels.distances(stops[:-1], stops[1:]).sum())
    with pytest.raises(OSError, match="cannot be read"):
        tour_length(tour / "absent.hub", stops)
