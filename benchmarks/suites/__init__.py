"""The asv suites. They run against earlier commits too, so they use only nbpr's public names.

asv loads this folder alone, so the graphs live here and imports are relative.
"""
