"""Motions through several stops. It may import `search` and below."""
