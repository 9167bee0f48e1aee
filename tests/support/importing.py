"""Importing a config from text, and asking what the result means."""

import tomllib
from typing import NamedTuple

from mdtd.config import Config
from mdtd.config.filters import permits
from mdtd.importing import Reading, read_router, to_toml
from mdtd.net.devices import Address, Device
from mdtd.net.family import parse_address
from mdtd.net.prefix import Prefix
from mdtd.net.routes import PROTOCOLS


class Imported(NamedTuple):
    text: str
    config: Config
    notes: list

    @property
    def toml(self):
        return tomllib.loads(self.text)

    def area(self, area_id, protocol="ospfv2"):
        return next(each for each in self.config.for_protocol(protocol).areas if each.id == area_id)

    def interface(self, name, address="10.0.0.1/24", protocol="ospfv2"):
        own = Address(parse_address(address.partition("/")[0]), Prefix.parse(address))
        device = Device(1, name, 1500, True, name == "lo", (own,))
        return self.config.for_protocol(protocol).interface_for(device)

    def installs(self, prefix):
        return permits(self.config.kernel.filter, Prefix.parse(prefix))

    def advertises(self, prefix, protocol, kernel_metric=0, device="any0", into="ospf"):
        """The metric, type and tag for a route of this protocol, or for a `connected` one."""
        for rule in (each.for_igp(into) for each in self.config.redistribute if into in each.into):
            fits = {
                "connected": protocol == "connected" and rule.takes_from(device),
                "static": protocol in ("static", "boot"),
                "kernel": protocol != "connected"
                and (not rule.protocols or PROTOCOLS.get(protocol, protocol) in rule.protocols),
            }
            in_range = rule.min_kernel_metric <= kernel_metric <= rule.max_kernel_metric
            if fits[rule.source] and in_range and permits(rule.filter, Prefix.parse(prefix)):
                return rule.metric, rule.metric_type, rule.tag
        return None

    def said(self, line):
        return " | ".join(each.text for each in self.notes if each.place.line == line)


def own_routes(net, protocol):
    """Those that a daemon has put in x's kernel, without mdtd's backups."""
    found = {}
    routes = net.json("x", f"{net.option} route show proto {protocol}")
    for route in sorted(routes, key=lambda each: -each["metric"]):
        gateways = {hop.get("gateway") for hop in route.get("nexthops", [route])}
        found[route["dst"]] = gateways, route.get("prefsrc")
    return found


def use_as_config(file, spec):
    """An `edit` for `start`, which gives x this config."""
    binds = spec.nodes["x"].binds
    binds[:] = [b._replace(source=str(file)) if b.target.endswith(".conf") else b for b in binds]


def import_text(folder, text, name="router.conf"):
    """`text` may also be the texts of several files, by their names."""
    texts = text if isinstance(text, dict) else {name: text}
    for each in texts:
        (folder / each).write_text(texts[each])
    reading = Reading()
    toml = to_toml(read_router([folder / each for each in texts], reading), reading)
    return Imported(toml, Config.model_validate(tomllib.loads(toml)), reading.notes)
