"""The libraries that only some offline work needs."""

import importlib.util

from mdtd.base.errors import MdtdError


def require(purpose: str, *modules: str) -> None:
    if missing := [name for name in modules if not importlib.util.find_spec(name)]:
        raise MdtdError(
            f"{purpose} needs {' and '.join(missing)}; "
            "install mdtd with its extra, as in: pip install '.[planning]'"
        )
