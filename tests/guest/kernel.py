"""What the guest's kernel holds."""

import json


def _list(guest, what):
    return json.loads(guest.run(f"ip -Numeric -details -json {what}"))


def tables(guest, protocol=109):
    """Those that have routes of this protocol."""
    routes = _list(guest, "route show table all")
    return {int(each["table"]) for each in routes if each["protocol"] == str(protocol)}


def rules(guest, protocol=109):
    found = _list(guest, "-4 rule") + _list(guest, "-6 rule")
    return [each for each in found if each["protocol"] == str(protocol)]


def vrf_priority(guest):
    """Of the one rule that sends each VRF's traffic to its table."""
    (rule,) = [each for each in _list(guest, "rule") if "l3mdev" in each]
    return rule["priority"]


def is_clean(guest, protocol=109):
    nexthops = _list(guest, f"nexthop show protocol {protocol}")
    return not (tables(guest, protocol) or rules(guest, protocol) or nexthops)
