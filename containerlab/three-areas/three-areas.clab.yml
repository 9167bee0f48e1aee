name: three-areas
topology:
  nodes:
    B1:
      kind: linux
      image: mdtd:latest
      binds:
      - B1.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.0.255.1/32 dev lo
      - ip address add 10.0.1.1/24 dev eth1
      - ip address add 10.0.3.1/24 dev eth2
      - ip address add 10.1.1.1/24 dev eth3
      - ip address add 10.1.4.1/24 dev eth4
    B2:
      kind: linux
      image: mdtd:latest
      binds:
      - B2.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.0.255.2/32 dev lo
      - ip address add 10.0.2.1/24 dev eth1
      - ip address add 10.0.3.2/24 dev eth2
      - ip address add 10.0.5.1/24 dev eth3
      - ip address add 10.1.2.1/24 dev eth4
    B3:
      kind: linux
      image: mdtd:latest
      binds:
      - B3.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.0.255.3/32 dev lo
      - ip address add 10.0.4.1/24 dev eth1
      - ip address add 10.0.5.2/24 dev eth2
      - ip address add 10.2.1.1/24 dev eth3
      - ip address add 10.2.2.1/24 dev eth4
    C:
      kind: linux
      image: frrouting/frr:v8.4.1
      binds:
      - C.daemons:/etc/frr/daemons
      - C.frr.conf:/etc/frr/frr.conf
      exec:
      - ip address add 10.0.255.4/32 dev lo
      - ip address add 10.0.1.2/24 dev eth1
      - ip address add 10.0.2.2/24 dev eth2
      - ip address add 10.0.4.2/24 dev eth3
    S1:
      kind: linux
      image: mdtd:latest
      binds:
      - S1.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.1.255.1/32 dev lo
      - ip address add 10.1.1.2/24 dev eth1
      - ip address add 10.1.3.1/24 dev eth2
      - ip address add 10.1.200.1/24 dev eth3
    S2:
      kind: linux
      image: frrouting/frr:v8.4.1
      binds:
      - S2.daemons:/etc/frr/daemons
      - S2.frr.conf:/etc/frr/frr.conf
      exec:
      - ip address add 10.1.255.2/32 dev lo
      - ip address add 10.1.2.2/24 dev eth1
      - ip address add 10.1.3.2/24 dev eth2
      - ip address add 10.1.4.2/24 dev eth3
    N1:
      kind: linux
      image: mdtd:latest
      binds:
      - N1.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.2.255.1/32 dev lo
      - ip address add 10.2.1.2/24 dev eth1
      - ip address add 10.2.3.1/24 dev eth2
      - ip address add 10.2.200.1/24 dev eth3
    N2:
      kind: linux
      image: mdtd:latest
      binds:
      - N2.toml:/etc/mdtd/mdtd.toml
      exec:
      - ip address add 10.2.255.2/32 dev lo
      - ip address add 10.2.2.2/24 dev eth1
      - ip address add 10.2.3.2/24 dev eth2
      - ip address add 198.51.100.1/24 dev eth3
    host-S1:
      kind: linux
      image: mdtd:latest
      cmd: sleep infinity
      healthcheck:
        test:
        - NONE
      exec:
      - ip address add 10.1.200.2/24 dev eth1
      - ip route add 10.0.0.0/8 via 10.1.200.1
      - ip route add 198.51.100.0/24 via 10.1.200.1
    host-N1:
      kind: linux
      image: mdtd:latest
      cmd: sleep infinity
      healthcheck:
        test:
        - NONE
      exec:
      - ip address add 10.2.200.2/24 dev eth1
      - ip route add 10.0.0.0/8 via 10.2.200.1
      - ip route add 198.51.100.0/24 via 10.2.200.1
    partner:
      kind: linux
      image: mdtd:latest
      cmd: sleep infinity
      healthcheck:
        test:
        - NONE
      exec:
      - ip address add 198.51.100.2/24 dev eth1
      - ip route add 10.0.0.0/8 via 198.51.100.1
  links:
  - endpoints:
    - B1:eth1
    - C:eth1
  - endpoints:
    - B2:eth1
    - C:eth2
  - endpoints:
    - B1:eth2
    - B2:eth2
  - endpoints:
    - B3:eth1
    - C:eth3
  - endpoints:
    - B2:eth3
    - B3:eth2
  - endpoints:
    - B1:eth3
    - S1:eth1
  - endpoints:
    - B2:eth4
    - S2:eth1
  - endpoints:
    - S1:eth2
    - S2:eth2
  - endpoints:
    - B1:eth4
    - S2:eth3
  - endpoints:
    - B3:eth3
    - N1:eth1
  - endpoints:
    - B3:eth4
    - N2:eth1
  - endpoints:
    - N1:eth2
    - N2:eth2
  - endpoints:
    - S1:eth3
    - host-S1:eth1
  - endpoints:
    - N1:eth3
    - host-N1:eth1
  - endpoints:
    - N2:eth3
    - partner:eth1
