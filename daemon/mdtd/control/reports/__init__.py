"""The answer to each `show` command."""
