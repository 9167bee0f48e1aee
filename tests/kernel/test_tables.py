"""The rules that select a table by the incoming device."""

from types import SimpleNamespace

from mdtd.config.model import Kernel
from mdtd.kernel import objects
from mdtd.kernel.fib import Changes, Fib


def test_a_rule_gets_its_new_priority_before_it_loses_the_old():
    written = []
    kernel = SimpleNamespace(
        dump=lambda *_: [], write=lambda messages: [written.append(each) for each in messages]
    )
    fib = Fib(kernel, settings := Kernel())
    fib.want(Changes(tables={"eth1": ["eth1"]}))
    fib.sync()
    (old,) = fib.tables.rules
    fib.tables.settings = Kernel(rule_priority=77)
    fib.sync()
    assert written[1:] == [
        objects.add_rule(old._replace(priority=77), settings.protocol),
        objects.delete_rule(old, settings.protocol),
    ]
