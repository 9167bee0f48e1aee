"""What a containerlab lab would be once it is up: its nodes, their devices and their neighbours."""
