"""The README's examples run, and the manual points at things that exist."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import hublab
from hublab._building import build
from hublab._graph import graph

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text("utf-8")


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


@pytest.mark.parametrize("module", [build, graph])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_papers_map_names_real_tests():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/test_*.py"))
    table = (ROOT / "docs/paper.md").read_text("utf-8").split("\n## ")[0]
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)\|([^|]*)\|$", table)))
    assert len(names) > 20
    assert [name for name in names if f"def test_{name}" not in source] == []


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    modules = [hublab, *(getattr(hublab, name) for name in hublab._MODULES)]
    assert [name for module in modules for name in module.__all__ if name not in manual] == []
