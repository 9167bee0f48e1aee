"""Routers that are adjacent on many subnets of one LAN."""

from collections import Counter

import pytest

from mdtd.ospf.adjacency.turns import LONGEST_TURN, MAX_EXCHANGES
from mdtd.ospf.flooding import MAX_COPIES
from mdtd.ospf.states import State
from mdtd.ospf.wire import packets
from tests.support.lengths import first
from tests.support.simulation import ASBR, Network, address, externals

SUBNETS = range(12)


def on_subnets(host, subnets):
    return tuple(address(f"10.8.{each}.{host}/24") for each in subnets)


def wired(count, seed=0, subnets=SUBNETS):
    network = Network(seed)
    nodes = network.add(count, ASBR)
    network.join(*nodes, network="broadcast")
    for host, node in enumerate(nodes, 1):
        node.devices[2] = node.devices[2]._replace(addresses=on_subnets(host, subnets))
    return network, *nodes


def states(node):
    return Counter(each.state for each in node.ospf.ports.neighbors())


def lan(count, seed=0):
    network, *nodes = wired(count, seed)
    network.start(30)
    assert all(len(node.neighbors()) == len(SUBNETS) * (count - 1) for node in nodes)
    return network, *nodes


def test_the_subnets_take_turns_to_exchange_databases():
    network, a, b = wired(2, subnets=range(40))
    at_once = set()

    def watch(sender, receiver, datagram):
        at_once.add(states(sender)[State.EXCHANGE] + states(sender)[State.LOADING])
        return True

    network.filter = watch
    network.start(4.5)  # the election comes after 4 s, and no turn waits for a retransmission
    assert states(a) == states(b) == {State.FULL: 40}
    assert max(at_once) == MAX_EXCHANGES


def test_exchanges_that_are_stuck_do_not_hold_up_the_others():
    network, a, b = wired(2)
    deaf = {each.local for each in on_subnets(2, SUBNETS[:MAX_EXCHANGES])}
    network.filter = lambda sender, receiver, datagram: datagram.destination not in deaf
    network.start(4.5)
    assert states(a)[State.EXCHANGE] == MAX_EXCHANGES and not states(a)[State.FULL]
    network.run(LONGEST_TURN)
    assert states(a)[State.FULL] == states(b)[State.FULL] == len(SUBNETS) - MAX_EXCHANGES


def test_an_lsa_is_not_flooded_on_every_subnet():
    network, a, b = lan(2)
    since = network.now
    a.redistribute(externals(1))
    network.run(0.1)
    assert len(b.lsas(5)) == 1
    network.run(20)
    senders = [sender for _, sender, _, _ in network.packets(packets.Update, since)]
    assert senders.count(a) == MAX_COPIES and senders.count(b) <= MAX_COPIES
    assert a.ospf.acknowledged() and b.ospf.acknowledged()


@pytest.mark.parametrize("flush", [False, True])
@pytest.mark.parametrize("leaver", [0, 1])
def test_an_lsa_takes_another_subnet_when_its_own_have_gone(leaver, flush):
    network, a, b = lan(2)
    a.redistribute(externals(int(flush)))
    network.run(5)
    network.filter = lambda *_: False
    a.redistribute(externals(int(not flush)))
    network.run(0.1)
    (a, b)[leaver].change(2, addresses=on_subnets(leaver + 1, SUBNETS[MAX_COPIES:]))
    network.filter = lambda *_: True
    network.run(20)
    assert len(b.lsas(5)) == (not flush) and network.in_sync()


@pytest.mark.parametrize("seed", first(3, range(10)))
def test_databases_converge_as_subnets_come_and_go(seed):
    network, *nodes = lan(3, seed)
    rng, advertised = network.rng, {}
    network.loss, network.jitter = 0.3, 0.2
    for _ in range(10):
        node = rng.choice(nodes)
        advertised[node] = externals(rng.randint(0, 9), rng.randint(0, 9))
        node.redistribute(advertised[node])
        network.run(rng.uniform(0, 0.3))
        node = rng.choice(nodes)
        kept = [*rng.sample(SUBNETS[:-1], rng.randint(3, 10)), SUBNETS[-1]]
        node.change(2, addresses=on_subnets(nodes.index(node) + 1, kept))
        network.run(rng.uniform(0, 5))
    network.loss = network.jitter = 0
    network.run(60)
    assert network.in_sync()
    for node in nodes:
        assert node.ospf.acknowledged()
        assert len(node.lsas(5)) == sum(map(len, advertised.values()))
