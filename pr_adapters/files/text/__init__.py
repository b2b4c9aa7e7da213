"""Delimited text: its dialect, its header, and its rows as columns."""
