"""Our links and neighbours: a port has interfaces, and an interface has neighbours."""
