"""From a path to bytes: unpacking, decoding, and the memory that they may take."""
