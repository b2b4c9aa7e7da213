"""What kernels run on. Nothing here knows of graphs."""
