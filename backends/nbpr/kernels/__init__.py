"""Compiled passes that every variant relies on: grouping edges, and the certificate's step."""
