"""Whether what was read can be traffic."""
