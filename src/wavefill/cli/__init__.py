"""The command: it parses, calls and prints, and computes nothing."""
