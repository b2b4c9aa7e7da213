"""The iteration phase: kernel code that solves the core's system. Begin with ``loop``."""
