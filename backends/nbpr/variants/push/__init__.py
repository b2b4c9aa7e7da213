"""Forward push, for local queries: one push in ``kernel``, and its callers in ``driver``."""
