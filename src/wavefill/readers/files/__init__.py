"""Paths, folders and archives to streams of plain bytes."""
