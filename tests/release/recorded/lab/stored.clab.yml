name: stored
topology:
  nodes:
    a:
      kind: linux
      image: mdtd:latest
      binds:
      - a.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.255.0.1/32 dev lo
      - ip address add 10.0.1.1/24 dev eth1
      - ip address add 10.0.2.1/24 dev eth2
      - ip address add 10.0.3.1/24 dev eth3
    b:
      kind: linux
      image: mdtd:latest
      binds:
      - b.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.255.0.2/32 dev lo
      - ip address add 10.0.4.1/24 dev eth1
      - ip address add 10.0.5.1/24 dev eth2
    c:
      kind: linux
      image: frrouting/frr:v8.4.1
      binds:
      - c.daemons:/etc/frr/daemons
      - c.frr.conf:/etc/frr/frr.conf
      exec:
      - ip address add 10.255.0.3/32 dev lo
      - ip address add 10.0.1.2/24 dev eth1
      - ip address add 10.0.6.1/24 dev eth2
    d:
      kind: linux
      image: mdtd:latest
      binds:
      - d.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.255.0.4/32 dev lo
      - ip address add 10.0.2.2/24 dev eth1
      - ip address add 10.0.4.2/24 dev eth2
      - ip address add 10.0.6.2/24 dev eth3
      - ip address add 10.200.2.1/24 dev eth4
    s:
      kind: linux
      image: mdtd:latest
      binds:
      - s.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.255.0.5/32 dev lo
      - ip address add 10.0.3.2/24 dev eth1
      - ip address add 10.0.5.2/24 dev eth2
      - ip address add 10.200.1.1/24 dev eth3
    host-s:
      kind: linux
      image: mdtd:latest
      cmd: sleep infinity
      exec:
      - ip address add 10.200.1.2/24 dev eth1
      - ip route add 10.0.0.0/8 via 10.200.1.1
    host-d:
      kind: linux
      image: mdtd:latest
      cmd: sleep infinity
      exec:
      - ip address add 10.200.2.2/24 dev eth1
      - ip route add 10.0.0.0/8 via 10.200.2.1
  links:
  - endpoints:
    - a:eth1
    - c:eth1
  - endpoints:
    - a:eth2
    - d:eth1
  - endpoints:
    - a:eth3
    - s:eth1
  - endpoints:
    - b:eth1
    - d:eth2
  - endpoints:
    - b:eth2
    - s:eth2
  - endpoints:
    - c:eth2
    - d:eth3
  - endpoints:
    - s:eth3
    - host-s:eth1
  - endpoints:
    - d:eth4
    - host-d:eth1
