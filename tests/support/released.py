"""What users can see of the installed hublab, as JSON values and through public names only.

record_release.py stores these descriptions for a release, and test_released.py compares them with today's.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import click
import numpy as np
from click.testing import CliRunner

import hublab

_PUBLIC_SPECIAL_METHODS = ("__len__", "__iter__", "__getitem__", "__contains__", "__call__")
_C_FUNCTION = re.compile(r"(?m)^ *(?:static inline )?((?:const )?\w+[ *]+)(hublab_\w*[a-z0-9])\(([^)]*)\)( noexcept)?")


def interface():
    return {"python": python_names(), "commands": commands(), "header": header_names(), "cython": cython_names()}


def python_names():
    """Every public module, function, class and class member, by its dotted name."""
    submodules = [module.name for module in pkgutil.iter_modules(hublab.__path__, "hublab.")]
    names = {"hublab.__version__": {"kind": type(hublab.__version__).__name__}}
    for module in map(import_module, ["hublab", *filter(_is_public, submodules)]):
        names[module.__name__] = {"kind": "module"}
        for name in module.__all__:
            names |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    return names


def _is_public(dotted_name):
    return not dotted_name.rpartition(".")[2].startswith("_")


def _describe(name, value):
    if not inspect.isclass(value):
        return {name: {"kind": "function", "parameters": _parameters(value)}}
    description = {"kind": "class"}
    if issubclass(value, BaseException):
        description["bases"] = [base.__name__ for base in value.__mro__[1:]]
    fields = _field_names(value)
    # The other constructors take internal records, so no user can call them.
    if fields and all(map(_is_public, fields)):
        description["parameters"] = _parameters(value)
    return {name: description} | {f"{name}.{member}": facts for member, facts in _members(value).items()}


def _field_names(cls):
    return [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []


def _members(cls):
    members = {name: {"kind": "attribute"} for name in _field_names(cls) if _is_public(name)}
    for name in dir(cls):
        if hasattr(Exception, name) or not (_is_public(name) or name in _PUBLIC_SPECIAL_METHODS):
            continue
        member = getattr(cls, name)
        if inspect.ismethod(member):
            members[name] = {"kind": "class method", "parameters": _parameters(member)}
        elif callable(member):
            members[name] = {"kind": "method", "parameters": _parameters(member)}
        else:
            members[name] = {"kind": "attribute"}
    return members


def _parameters(function):
    parameters = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = {"kind": parameter.kind.description}
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            facts["position"] = position
        if parameter.default is not parameter.empty:
            facts["default"] = repr(parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["required"] = True
        parameters[parameter.name] = facts
    return parameters


def _click_group():
    """The group that the installed script runs."""
    (script,) = entry_points(group="console_scripts", name="hublab")
    with mock.patch.object(click.Command, "main", autospec=True, return_value=0) as main:
        script.load()()
    return main.call_args.args[0]


def commands():
    """Every command, with its flags and arguments."""
    group = _click_group()
    context = group.make_context("hublab", [], resilient_parsing=True)
    found = {"hublab": _describe_command(group, context)}
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        found[f"hublab {name}"] = _describe_command(command, click.Context(command, context))
    return found


def _describe_command(command, context):
    parameters = {}
    position = 0
    for parameter in command.get_params(context):
        facts = {"values": parameter.nargs, "repeats": parameter.multiple}
        if parameter.required:
            facts["required"] = True
        if isinstance(parameter.type, click.Choice):
            facts["choices"] = list(parameter.type.choices)
        # Versions of click differ in what stands for no default: None, False or a marker.
        if type(parameter.default) in (int, float, str):
            facts["default"] = parameter.default
        if isinstance(parameter, click.Argument):
            parameters[f"argument {position}"] = facts
            position += 1
            continue
        if parameter.is_flag:
            facts["values"] = 0
        parameters |= dict.fromkeys(parameter.opts + parameter.secondary_opts, facts)
    return {"kind": "command", "parameters": parameters}


def header_names():
    """The constants, types and functions of hublab.h. Those that end in an underscore are private."""
    source = Path(hublab.get_include(), "hublab.h").read_text("utf-8")
    source = re.sub(r"(?s)/\*.*?\*/", "", source)
    constants = re.findall(r"\b(HUBLAB_\w*[A-Z0-9]) = (\d+)", source)
    types = re.findall(r"} (hublab_\w*[a-z0-9]);", source)
    names = {name: {"kind": "constant", "value": int(value)} for name, value in constants}
    return names | {name: {"kind": "type"} for name in types} | _c_functions(source)


def cython_names():
    """What `from hublab.capi cimport ...` offers."""
    source = Path(hublab.__file__).with_name("capi.pxd").read_text("utf-8")
    source = re.sub(r"#.*", "", source)
    constants = re.findall(r"\bHUBLAB_\w+", source)
    types = re.findall(r"ctypedef struct (\w+)", source)
    headers = re.findall(r'cdef extern from "(.+)" nogil', source)
    names = {name: {"kind": "header without the GIL"} for name in headers}
    names |= {name: {"kind": "constant"} for name in constants}
    return names | {name: {"kind": "type"} for name in types} | _c_functions(source)


def _c_functions(source):
    functions = {}
    for result, name, parameters, noexcept in _C_FUNCTION.findall(source):
        types = [_c_type(re.sub(r"\w+\s*$", "", parameter)) for parameter in parameters.split(",")]
        signature = f"{_c_type(result)} ({', '.join(types)}){noexcept}"
        functions.setdefault(name, {"kind": "function", "signature": signature})  # the declaration comes first
    return functions


def _c_type(text):
    return " ".join(text.replace("*", " * ").split())


def state(value, folder):
    """All that public attributes show of a value. Labels are saved to `folder`, to ask how they were built."""
    if isinstance(value, np.ndarray | np.generic):
        return state(value.tolist(), folder)
    if isinstance(value, list | tuple):
        return [state(item, folder) for item in value]
    if isinstance(value, dict):
        return {str(key): state(item, folder) for key, item in value.items()}
    if isinstance(value, BaseException):
        return {"class": type(value).__name__, "message": str(value)}
    if not type(value).__module__.startswith("hublab"):
        return value.__name__ if callable(value) else value
    attributes = [name for name, facts in _members(type(value)).items() if facts["kind"] == "attribute"]
    facts = {name: getattr(value, name) for name in attributes}
    if isinstance(value, hublab.Labeling):
        facts |= _labeling_facts(value, folder)
        del facts["nbytes"]  # the layout in memory is free to change
    if isinstance(value, hublab.Report):
        facts["to_dict"] = value.to_dict()
    return {"class": type(value).__name__} | state(facts, folder)


def _labeling_facts(labels, folder):
    path = Path(folder, "labels.hub")
    labels.save(path)
    info = json.loads(CliRunner().invoke(_click_group(), ["info", str(path), "--json"]).stdout)
    facts = {name: info[name] for name in ("norm", "effort", "seed", "alpha", "paths", "guarantee")}
    for side, backward in (("forward", False), ("backward", True)):
        facts[side] = [labels.label(node, backward) for node in labels.graph.nodes.tolist()]
    return facts
