"""What every other package builds on: errors, units, times and the records."""
