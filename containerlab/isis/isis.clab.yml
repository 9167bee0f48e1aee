name: isis
topology:
  nodes:
    A:
      kind: linux
      image: mdtd:latest
      binds:
      - A.toml:/etc/mdtd/mdtd.toml
      sysctls:
        net.ipv6.conf.all.forwarding: 1
        net.ipv6.conf.all.keep_addr_on_down: 1
      exec:
      - ip address add 10.255.0.1/32 dev lo
      - ip address add 10.0.1.1/24 dev eth1
      - ip address add 10.0.2.1/24 dev eth2
      - ip address add 10.0.3.1/24 dev eth3
      - ip address add fd00:255::1/128 dev lo nodad
    B:
      kind: linux
      image: frrouting/frr:v8.4.1
      binds:
      - B.daemons:/etc/frr/daemons
      - B.frr.conf:/etc/frr/frr.conf
      sysctls:
        net.ipv6.conf.all.forwarding: 1
        net.ipv6.conf.all.keep_addr_on_down: 1
      exec:
      - ip address add 10.255.0.2/32 dev lo
      - ip address add 10.0.4.1/24 dev eth1
      - ip address add 10.0.5.1/24 dev eth2
      - ip address add fd00:255::2/128 dev lo nodad
    C:
      kind: linux
      image: mdtd:latest
      binds:
      - C.toml:/etc/mdtd/mdtd.toml
      sysctls:
        net.ipv6.conf.all.forwarding: 1
        net.ipv6.conf.all.keep_addr_on_down: 1
      exec:
      - ip address add 10.255.0.3/32 dev lo
      - ip address add 10.0.1.2/24 dev eth1
      - ip address add 10.0.6.1/24 dev eth2
      - ip address add fd00:255::3/128 dev lo nodad
    D:
      kind: linux
      image: frrouting/frr:v8.4.1
      binds:
      - D.daemons:/etc/frr/daemons
      - D.frr.conf:/etc/frr/frr.conf
      sysctls:
        net.ipv6.conf.all.forwarding: 1
        net.ipv6.conf.all.keep_addr_on_down: 1
      exec:
      - ip address add 10.255.0.4/32 dev lo
      - ip address add 10.0.2.2/24 dev eth1
      - ip address add 10.0.4.2/24 dev eth2
      - ip address add 10.0.6.2/24 dev eth3
      - ip address add 10.0.7.1/24 dev eth4
      - ip address add fd00:255::4/128 dev lo nodad
    E:
      kind: linux
      image: mdtd:latest
      binds:
      - E.toml:/etc/mdtd/mdtd.toml
      sysctls:
        net.ipv6.conf.all.forwarding: 1
        net.ipv6.conf.all.keep_addr_on_down: 1
      exec:
      - ip address add 10.255.0.5/32 dev lo
      - ip address add 10.0.7.2/24 dev eth1
      - ip address add fd00:255::5/128 dev lo nodad
    S:
      kind: linux
      image: mdtd:latest
      binds:
      - S.toml:/etc/mdtd/mdtd.toml
      sysctls:
        net.ipv6.conf.all.forwarding: 1
        net.ipv6.conf.all.keep_addr_on_down: 1
      exec:
      - ip address add 10.255.0.6/32 dev lo
      - ip address add 10.0.3.2/24 dev eth1
      - ip address add 10.0.5.2/24 dev eth2
      - ip address add 10.200.1.1/24 dev eth3
      - ip address add fd00:255::6/128 dev lo nodad
      - ip address add fd00:200:1::1/64 dev eth3 nodad
    host-S:
      kind: linux
      image: mdtd:latest
      cmd: sleep infinity
      healthcheck:
        test:
        - NONE
      exec:
      - ip address add 10.200.1.2/24 dev eth1
      - ip route add 10.0.0.0/8 via 10.200.1.1
      - ip address add fd00:200:1::2/64 dev eth1 nodad
      - ip route add fd00::/16 via fd00:200:1::1
  links:
  - type: veth
    endpoints:
    - node: A
      interface: eth1
      mac: 02:00:00:00:01:01
    - node: C
      interface: eth1
      mac: 02:00:00:00:01:02
  - type: veth
    endpoints:
    - node: A
      interface: eth2
      mac: 02:00:00:00:02:01
    - node: D
      interface: eth1
      mac: 02:00:00:00:02:02
  - type: veth
    endpoints:
    - node: A
      interface: eth3
      mac: 02:00:00:00:03:01
    - node: S
      interface: eth1
      mac: 02:00:00:00:03:02
  - type: veth
    endpoints:
    - node: B
      interface: eth1
      mac: 02:00:00:00:04:01
    - node: D
      interface: eth2
      mac: 02:00:00:00:04:02
  - type: veth
    endpoints:
    - node: B
      interface: eth2
      mac: 02:00:00:00:05:01
    - node: S
      interface: eth2
      mac: 02:00:00:00:05:02
  - type: veth
    endpoints:
    - node: C
      interface: eth2
      mac: 02:00:00:00:06:01
    - node: D
      interface: eth3
      mac: 02:00:00:00:06:02
  - type: veth
    endpoints:
    - node: D
      interface: eth4
      mac: 02:00:00:00:07:01
    - node: E
      interface: eth1
      mac: 02:00:00:00:07:02
  - type: veth
    endpoints:
    - node: S
      interface: eth3
      mac: 02:00:00:c8:01:01
    - node: host-S
      interface: eth1
