"""Running `mdtd` in this process, which spares each call the imports."""

import gc
import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

from mdtd.cli.main import main


def run(*arguments):
    """The exit status and the standard output."""
    output, status = io.TextIOWrapper(io.BytesIO(), "utf-8"), 0
    threshold = gc.get_threshold()  # some commands tune it
    with (
        patch.object(sys, "argv", ["mdtd", *map(str, arguments)]),
        redirect_stdout(output),
        redirect_stderr(io.StringIO()),
    ):
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
        finally:
            gc.set_threshold(*threshold)
    output.seek(0)
    return status, output.read()
