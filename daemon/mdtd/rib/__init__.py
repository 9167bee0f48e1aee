"""For each prefix: which route wins, its next hops and its backup. No I/O."""
