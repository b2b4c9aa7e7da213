"""The asv suites. asv loads this folder alone, so the graphs live here and imports are relative."""
