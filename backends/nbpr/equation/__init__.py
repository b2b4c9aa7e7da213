"""The problem, what a variant is asked, the certificate, and the loop that certifies."""
