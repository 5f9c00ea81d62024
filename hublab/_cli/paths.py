"""The paths on a command line. They are checked before the work begins, each alone and against each other."""

import copy
import os
import stat
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from functools import partial
from itertools import combinations, product
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import click

from hublab._labeling import hub_file
from hublab._labeling.contents import Contents
from hublab._runtime.files import STANDARD_OUTPUT, check_writable, expanded, replacing

DASH = "-"
_INPUT_DESCRIPTOR, _OUTPUT_DESCRIPTOR = 0, 1
_ARGUMENT_ROLES = {"graph": "the graph", "file": "the label file", "labels": "hl's label file"}
# The labels that guide a build may be rebuilt in place.
_MAY_REPLACE = (("--output", "--order"), ("--output", "--like"))

labels_argument = click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))


def read_labels(path: str, *, mapped: bool = True) -> Contents:
    """Open what `labels_argument` names."""
    if path == DASH:
        return hub_file.read_stream(sys.stdin.buffer, "standard input")
    return hub_file.read(path, mapped)


def is_same_file(one: str, other: str) -> bool:
    return _identify("", one).identity == _identify("", other).identity


def output_stream(path: str | None) -> AbstractContextManager[BinaryIO]:
    """Open what an `OutputFile` names, or else standard output."""
    return nullcontext(sys.stdout.buffer) if path is None else replacing(path)


class Output(click.Path):
    """A path that the command writes to. Any other `click.Path` is one that it reads."""


class OutputFile(Output):
    """A file to write, or - for standard output."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, writable=True, readable=False, allow_dash=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == DASH:
            return STANDARD_OUTPUT
        path = expanded(value)
        folder = Path(path).parent
        if not folder.is_dir():
            self.fail(f"the folder {str(folder)!r} does not exist", param, ctx)
        super().convert(path, param, ctx)
        try:
            check_writable(path)
        except OSError as error:
            self.fail(f"{path!r} cannot be written: {error.strerror}", param, ctx)
        return path


class OutputFolder(Output):
    """A folder to write files into, which need not exist yet."""

    def __init__(self) -> None:
        super().__init__(file_okay=False, readable=False)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == DASH:
            self.fail("several files cannot go to standard output; name a folder", param, ctx)
        path = expanded(value)
        existing = next(folder for folder in (Path(path), *Path(path).parents) if os.path.lexists(folder))
        if not existing.is_dir():
            self.fail(f"{str(existing)!r} is not a folder", param, ctx)
        try:
            check_writable(existing / "any file")
        except OSError as error:
            self.fail(f"the folder {str(existing)!r} cannot be written to: {error.strerror}", param, ctx)
        return path


class _GivenPath(NamedTuple):
    role: str  # an option's name, or words for an argument
    path: str
    identity: object  # equal for two names of one file
    mode: int  # its type as `stat` gives it; 0 if it does not exist


def with_checked_paths(command: click.Command) -> click.Command:
    """The same command, which first refuses paths that would get in each other's way."""
    checked = copy.copy(command)
    checked.callback = partial(_check_and_run, command)
    return checked


def _check_and_run(command: click.Command, /, **values: Any) -> Any:
    inputs: list[_GivenPath] = []
    outputs: list[_GivenPath] = []
    for parameter in command.params:
        path = values.get(parameter.name or "")
        if isinstance(parameter.type, click.Path) and path not in (None, os.devnull):
            given = _identify(_role(parameter), path)
            (outputs if isinstance(parameter.type, Output) else inputs).append(given)
    _refuse_reading_twice(inputs)
    _refuse_overwriting(inputs, outputs)
    standard_output = _identify("standard output", STANDARD_OUTPUT)
    takes_standard_output = any(output.identity == standard_output.identity for output in outputs)
    assert command.callback is not None
    # What the command says about its work must not end up inside the file.
    with redirect_stdout(sys.stderr if takes_standard_output else sys.stdout):
        return command.callback(**values)


def _role(parameter: click.Parameter) -> str:
    name = max(parameter.opts, key=len)
    return _ARGUMENT_ROLES.get(name, name)


def _identify(role: str, path: str) -> _GivenPath:
    if path == DASH and sys.stdin is None:
        raise click.UsageError(f"{role} cannot be read from standard input, which is closed")
    descriptors = {DASH: _INPUT_DESCRIPTOR, STANDARD_OUTPUT: _OUTPUT_DESCRIPTOR}
    try:
        status = os.fstat(descriptors[path]) if path in descriptors else os.stat(expanded(path))
    except OSError:
        return _GivenPath(role, path, os.path.realpath(expanded(path)), 0)
    return _GivenPath(role, path, (status.st_dev, status.st_ino), status.st_mode)


def _refuse_reading_twice(inputs: list[_GivenPath]) -> None:
    for one, other in combinations(inputs, 2):
        is_used_up = one.path == other.path == DASH or stat.S_ISFIFO(one.mode) or stat.S_ISSOCK(one.mode)
        if one.identity == other.identity and is_used_up:
            name = "standard input" if DASH in (one.path, other.path) else one.path
            raise click.UsageError(f"{name} can be read only once, but is given for {one.role} and for {other.role}")


def _refuse_overwriting(inputs: list[_GivenPath], outputs: list[_GivenPath]) -> None:
    for output, source in product(outputs, inputs):
        replaces = output.identity == source.identity and stat.S_ISREG(source.mode)
        if replaces and (output.role, source.role) not in _MAY_REPLACE:
            what = f"the file of {source.role}" if source.role.startswith(DASH) else source.role
            raise click.UsageError(f"the output {output.path} is {what} itself")
    for one, other in combinations(outputs, 2):
        if one.identity == other.identity:
            raise click.UsageError(f"{one.role} and {other.role} would both write to {one.path}")
