"""Measurements of nbpr. The manual's page on performance gives the commands and the method."""
