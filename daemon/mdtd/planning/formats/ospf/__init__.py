"""OSPF's database as routers print it. Each dialect has a reader, and all of them give listings."""
