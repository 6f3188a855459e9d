"""Matrices and other arrays, in files and in memory."""
