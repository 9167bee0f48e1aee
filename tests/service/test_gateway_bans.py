import asyncio

from mdtd.config import Config
from mdtd.kernel.groups import Groups
from mdtd.net.family import IPV4
from mdtd.service.bus import Bus
from mdtd.service.drivers.gateways import GatewayBans
from mdtd.service.events import PathFailed


def test_a_gateway_that_keeps_failing_does_not_prolong_the_ban_of_another(monkeypatch):
    async def bans():
        now, bus, groups = [0], Bus(), Groups(list, IPV4, 109)
        monkeypatch.setattr(asyncio.get_running_loop(), "time", lambda: now[0])
        GatewayBans(bus, Config.model_validate({"interface": [{"name": "eth1"}]}), groups)
        for now[0], address in [(0, 1), (30, 2), (41, 2)]:  # the dead interval is 40 s
            bus.publish(PathFailed(2, address, None))
        return groups.banned

    assert asyncio.run(bans()) == {(2, 2)}
