"""Bytes in files, archives and pipes, and where the samples lie among them."""
