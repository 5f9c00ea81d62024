"""The README's examples run, and the manual points at things that exist."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import hublab

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text("utf-8")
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


def docstring_examples():
    for module in PUBLIC_MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            found = doctest.DocTestFinder().find(value, f"{module.__name__}.{name}", inspect.getmodule(value), globs={})
            yield from (docstring for docstring in found if docstring.examples)


@pytest.mark.parametrize("docstring", docstring_examples(), ids=lambda docstring: docstring.name)
def test_docstring_examples(docstring, tmp_path, monkeypatch):
    """Each runs as a user would paste it: in an empty folder, with nothing imported."""
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(docstring)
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
    assert [name for module in PUBLIC_MODULES for name in module.__all__ if name not in manual] == []
