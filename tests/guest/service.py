"""A daemon in the guest, as its administrator sees it."""

import json

from tests.guest.machine import eventually


class Service:
    def __init__(self, guest, name="mdtd"):
        self.guest = guest
        self.unit = "mdtd" if name == "mdtd" else f"mdtd@{name}"
        self.config, self.socket = f"/etc/mdtd/{name}.toml", f"/run/mdtd/{name}.sock"

    def configure(self, text):
        self.guest.write(self.config, text)

    def edit(self, old, new):
        text = self.guest.run(f"cat {self.config}")
        assert old in text
        self.configure(text.replace(old, new, 1))

    def systemctl(self, verb, status=0):
        return self.guest.run(f"systemctl {verb} {self.unit}", status)

    def property(self, name):
        return self.systemctl(f"show --value --property={name}").strip()

    def show(self, what):
        """Straight from the socket, because Python takes seconds to start here."""
        request = json.dumps({"command": what})
        reply = json.loads(self.guest.run(f"socat -t30 - UNIX:{self.socket} <<<'{request}'"))
        return reply if what == "status" else reply[what]

    def journal(self, priority="debug"):
        """Since systemd last started the unit."""
        start = f"_SYSTEMD_INVOCATION_ID={self.property('InvocationID')}"
        return self.guest.run(f"journalctl --sync; journalctl -q -o cat -p {priority} {start}")

    def wait_until_settled(self, neighbors=2):
        @eventually
        def _():
            status = self.show("status")
            assert (status["full_neighbors"], status["restarting"]) == (neighbors, False)

    def wait_for_bfd(self):
        @eventually
        def _():
            assert {(each["bfd"] or {}).get("state") for each in self.show("neighbors")} == {"Up"}

    def restart_in_place(self, neighbors=2):
        starts = self.journal().count("started")
        self.guest.run(f"mdtd restart --socket {self.socket}")
        self.wait_for_start(starts, neighbors)

    def wait_for_start(self, after, neighbors=2):
        @eventually
        def _():
            assert self.journal().count("started") > after

        self.wait_until_settled(neighbors)
