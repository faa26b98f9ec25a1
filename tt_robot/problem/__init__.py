"""Scenes, requests and their constraints. It may import `model` and `geometry`."""
