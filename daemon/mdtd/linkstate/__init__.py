"""What every link-state source offers, so that nothing after it knows its protocol."""
