"""Errors, input limits, files, the cache and compilation. It imports no other folder."""
