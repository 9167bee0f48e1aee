"""The traffic engineering experiment of the 2008 paper, with real daemons and TCP flows."""
