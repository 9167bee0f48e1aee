"""Coverage-guided fuzzing: `python -m tests.fuzz TARGET [libFuzzer options]`, or `make fuzz`.

The targets are functions of tests/support/hostile*.py. Keep each finding as a case in the tests.
"""

import sys

import atheris
import structlog

with atheris.instrument_imports(include=["mdtd"]):
    from tests.support import hostile, hostile_isis

structlog.configure(wrapper_class=structlog.make_filtering_bound_logger("critical"))
target = (vars(hostile) | vars(hostile_isis))[sys.argv.pop(1)]
atheris.Setup(sys.argv, target)
atheris.Fuzz()
