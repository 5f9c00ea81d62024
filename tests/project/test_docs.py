"""The README's examples run, and the manual points at things that exist."""

import doctest
import inspect
import re
import shlex
import shutil

import pytest
from folders import ROOT

import hublab
from hublab._formats.osm import profiles as osm_profiles

README = (ROOT / "README.md").read_text("utf-8")
MAPS = (ROOT / "docs/maps.md").read_text("utf-8")
PUBLIC_MODULES = [hublab, *(getattr(hublab, name) for name in hublab._MODULES)]


@pytest.mark.parametrize("code", re.findall(r"```python\n(.*?)```", README, re.DOTALL), ids=lambda code: str(len(code)))
def test_readme_python(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    shown = re.findall(r"print\(.*\)  # ([\d(\[].*)", code)
    assert shown and set(shown) <= set(capsys.readouterr().out.splitlines())


def test_readme_commands(tmp_path, monkeypatch, cli):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    built, asked, report = (
        cli(*shlex.split(line)) for line in re.findall(r"(?m)^hublab ((?:build|query|report) .*)", README)
    )
    assert (built.status, asked.out) == (0, "28\n")
    assert "optimal" in report.out


def test_the_way_from_a_map_to_a_table(data, tmp_path, monkeypatch, cli):
    """The README's first commands, and then the same from Python as the page on maps has it."""
    pytest.importorskip("osmium")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(data / "formats/porto.osm.pbf", tmp_path)
    monkeypatch.chdir(tmp_path)
    build, nearest = re.findall(r"(?m)^\$ hublab ((?:build|nearest) .*)", README)
    assert cli(*shlex.split(build)).status == 0
    printed = cli(*shlex.split(nearest)).out
    assert printed.startswith(README.split(f"{nearest}\n")[1].split("...\n")[0])

    monkeypatch.setattr(hublab, "build", lambda graph: hublab.load("porto.hub"))
    names = {}
    exec(re.findall(r"```python\n(.*?)```", MAPS, re.DOTALL)[0], names)
    found = names["labels"].nearest(names["homes"], names["clinics"], k=3)
    assert found.distance.tolist() == [float(line.split(",")[2]) for line in printed.splitlines()[1:]]


def test_the_manual_has_the_speeds_of_the_profiles():
    def speed(cell):
        return 0 if cell == "–" else -int(cell[1:-1]) if cell.startswith("(") else int(cell)

    rows = re.findall(r"(?m)^\| (`.*`) \| ([\d()–]+) \| (\S+) \| (\S+) \|$", MAPS)
    documented = {kind: tuple(map(speed, cells)) for kinds, *cells in rows for kind in re.findall(r"\w+", kinds)}
    assert documented == osm_profiles._SPEEDS


def docstring_examples():
    for module in PUBLIC_MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            found = doctest.DocTestFinder().find(value, f"{module.__name__}.{name}", inspect.getmodule(value), globs={})
            yield from (docstring for docstring in found if docstring.examples)


@pytest.mark.parametrize("docstring", list(docstring_examples()), ids=lambda docstring: docstring.name)
def test_docstring_examples(docstring, tmp_path, monkeypatch):
    """Each runs as a user would paste it: in an empty folder, with nothing imported."""
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(docstring)
    assert attempted and not failed


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https://)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_papers_map_names_real_tests():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/*/test_*.py"))
    table = (ROOT / "docs/paper.md").read_text("utf-8").split("\n## ")[0]
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)\|([^|]*)\|$", table)))
    assert len(names) > 20
    assert [name for name in names if f"def test_{name}" not in source] == []


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert [name for module in PUBLIC_MODULES for name in module.__all__ if name not in manual] == []
