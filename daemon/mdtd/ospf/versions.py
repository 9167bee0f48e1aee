"""The versions of OSPF, by their names in the config."""

from mdtd.base.defaults import ProtocolName
from mdtd.net.family import IPV4, IPV6
from mdtd.ospf.v2.version import Version2
from mdtd.ospf.v3.version import Version3
from mdtd.ospf.version import Version

VERSIONS: dict[ProtocolName, Version] = {
    each.protocol: each for each in (Version2(), Version3(IPV6), Version3(IPV4))
}
