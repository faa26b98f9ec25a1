"""Signed distances, compressed into tensor trains. It may import `mapping` and `clouds`."""
