"""Comparing pairs of files."""
