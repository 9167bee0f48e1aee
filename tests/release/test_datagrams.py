"""Version 1 of DT(p), on the wire."""

import pytest

from tests.release.compare import changed_values, expect_none
from tests.release.observe import datagrams
from tests.release.recordings import recorded


@pytest.mark.parametrize("kind", recorded("sent"))
def test_a_datagram_of_the_release_is_read_and_written_the_same(kind):
    sent = recorded("sent")[kind]
    reading = datagrams.reading(sent)
    expect_none(changed_values(recorded("datagrams")[kind], reading))
    assert reading["scapy"]["built"] == sent["payload"]
    assert sent["payload"].endswith(reading["daemon"]["encoded"] + reading["daemon"]["mac"])
