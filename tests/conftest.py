import gc
import os
from contextlib import ExitStack
from itertools import count

import pytest
import structlog
from scapy.config import conf

from mdtd.lab.generate import write_lab
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab

pytest.register_assert_rewrite("tests.support")
from tests.support import labs, needs  # noqa: E402

conf.route_autoload = conf.route6_autoload = False  # scapy is only a codec here

_lab_numbers = count()


@pytest.fixture(autouse=True)
def logs():
    """Everything that was logged in this process, as dictionaries."""
    with structlog.testing.capture_logs() as entries:
        yield entries


@pytest.fixture
def namespaces():
    needs.need_namespaces()
    for program in ("ip", "ping"):
        needs.need_program(program)


@pytest.fixture
def start(namespaces, tmp_path):
    """Bring up a layout. `edit` may change the lab's description first."""
    with ExitStack() as stack:

        def check_logs(lab):
            for node in lab.nodes:
                print(f"--- {node}\n{lab.log(node)[-5000:]}")  # shown if the test fails
                assert "Traceback" not in lab.log(node)

        def start(layout, edit=None):
            for plan in layout.routers.values():
                if plan.software != "mdtd":
                    needs.need_program({"frr": "zebra", "bird": "bird"}[plan.software])
            name = f"test-{os.getpid()}-{next(_lab_numbers)}"
            spec = read_lab(write_lab(layout, tmp_path / name, name))
            if edit:
                edit(spec)
            lab = stack.enter_context(bring_up(spec))
            stack.callback(check_logs, lab)
            return labs.Net(lab, layout, tmp_path / name)

        yield start


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "namespaces" in item.fixturenames:
            item.add_marker("namespaces")
    # The longest start first, so that no worker is left to end the run alone.
    items.sort(key=lambda item: not item.get_closest_marker("timeout"))


def pytest_collection_finish():
    """Else each full collection walks all the modules and tests, and simulations cause many."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_sessionfinish(session):
    """After pytest's own summary, so that the run ends with it."""
    yield
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    if terminal and not hasattr(session.config, "workerinput"):
        for line in needs.skip_summary(terminal.stats.get("skipped", ())):
            terminal.write_line(line)
