"""Compiles the hot loops. Without a C compiler the same source runs as plain Python."""

import os

from Cython.Build import cythonize
from setuptools import Extension, setup

FLAGS = ["-g0"]  # debugging symbols take a third of the time to build
if "-O0" not in os.environ.get("CFLAGS", "").split():
    FLAGS.append("-O3")

extensions = cythonize(
    [
        Extension(f"mdtd.paths.{name}", [f"daemon/mdtd/paths/{name}.py"], extra_compile_args=FLAGS)
        for name in ("search", "profiles", "stops", "detours")
    ],
    build_dir="build",
    compiler_directives={
        "language_level": 3,
        "annotation_typing": False,  # the C types are in the .pxd files
        "boundscheck": False,
        "wraparound": False,
        "initializedcheck": False,
    },
)
for extension in extensions:
    extension.optional = True  # cythonize does not carry this over
setup(ext_modules=extensions)
