"""The LSPs that we originate."""
