"""The solve for ``rtol``, which proves a relative error for every score."""
