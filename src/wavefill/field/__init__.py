"""The result of an estimate, and its files both ways."""
