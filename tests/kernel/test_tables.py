"""The rules that select a table by the incoming device."""

from types import SimpleNamespace

from mdtd.config.kernel import KernelSettings
from mdtd.kernel.fib import Fib
from mdtd.kernel.objects.rules import add_rule, delete_rule
from mdtd.kernel.wanted import FibChange
from mdtd.net.family import IPV4


def test_a_rule_gets_its_new_priority_before_it_loses_the_old():
    written = []
    kernel = SimpleNamespace(
        port_id=1,
        stream=lambda *_: [],
        write=lambda messages: [written.append(each) for each in messages],
    )
    fib = Fib(kernel, IPV4, settings := KernelSettings())
    fib.want(FibChange(tables={"eth1": ["eth1"]}))
    fib.sync()
    (old,) = fib.tables.rules
    fib.tables.configure(KernelSettings(rule_priority=77))
    fib.sync()
    assert written[1:] == [
        add_rule(old._replace(priority=77), IPV4, settings.protocol),
        delete_rule(old, IPV4, settings.protocol),
    ]
