"""Compile every kernel in hublab/_core. HUBLAB_BOUNDSCHECK=1 turns index checks on."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("hublab/_core")
INCLUDE = Path("hublab/include")
CHECKED = os.environ.get("HUBLAB_BOUNDSCHECK") == "1"
BUILD = "build/checked" if CHECKED else "build/tuned"

# Baseline instructions only: wider ones carry a target attribute and are chosen at run time.
# Fused multiply-add stays off so that every platform rounds costs alike and builds the same labels.
# Nothing traps on a float, and saying so lets loops with comparisons be vectorised.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math"]

extensions = [
    Extension(
        f"hublab._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[CORE.as_posix(), INCLUDE.as_posix()],
        depends=[header.as_posix() for folder in (CORE, INCLUDE) for header in sorted(folder.glob("*.h"))],
        extra_compile_args=FLAGS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir=BUILD,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
)
