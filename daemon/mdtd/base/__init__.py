"""What every other folder uses: the clock, errors, safe text, defaults and limits."""
