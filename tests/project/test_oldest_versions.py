"""The oldest versions that are tested are the oldest that are declared."""

import tomllib

from folders import ROOT
from packaging.requirements import Requirement
from packaging.version import Version

TESTS = ROOT / "tests"


def versions(lines, operator):
    """The pairs of a package and the version that follows the operator; None for a package without one."""
    found = set()
    for requirement in map(Requirement, lines):
        bounds = {bound.operator: Version(bound.version) for bound in requirement.specifier}
        found.add((requirement.name, bounds.get(operator)))
    return found


def test_the_pins_are_the_declared_minimums():
    project = tomllib.loads((TESTS.parent / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    lines = (TESTS / "oldest-versions.txt").read_text("utf-8").splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert versions(pins, "==") == versions(project["dependencies"] + extras, ">=")
