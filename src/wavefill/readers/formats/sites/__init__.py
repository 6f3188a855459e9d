"""The formats of detector stations and of segments."""
