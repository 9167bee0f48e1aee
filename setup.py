"""Compiles each file that has a .pxd beside it. Without a C compiler, they run as plain Python."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FLAGS = ["-g0"]  # debugging symbols take a third of the time to build
if "-O0" not in os.environ.get("CFLAGS", "").split():
    FLAGS.append("-O3")

extensions = cythonize(
    [
        Extension(
            ".".join(each.with_suffix("").parts[1:]),
            [str(each.with_suffix(".py"))],
            extra_compile_args=FLAGS,
        )
        for each in sorted(Path("daemon").rglob("*.pxd"))
    ],
    build_dir="build",
    include_path=["daemon"],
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
setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
