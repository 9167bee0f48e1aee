"""Published maps and captures, which live outside the repository."""

from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]
DATA = REPOSITORY.parent / "shared" / "data"


def data_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs published data: put it in ../shared/data/{Path(name).parent}")
    return path


SIX_ROUTES_FILE = REPOSITORY / "daemon/mdtd/lab/networks/six-routes.txt"
SIX_ROUTES = {"S-1-D", "S-1-3-D", "S-2-3-D", "S-2-3-1-D", "S-2-4-D", "S-2-4-5-D"}
