"""The answers to single problems and to batches. It may import `viewer`."""
