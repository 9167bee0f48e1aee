import pytest

from mdtd.ospf.versions import VERSIONS
from tests.support.simulation import Network


@pytest.fixture(params=VERSIONS)
def protocol(request, monkeypatch):
    """The test runs for each protocol, which its networks then speak. See `only`."""
    monkeypatch.setattr(Network, "protocol", request.param)
    return request.param
