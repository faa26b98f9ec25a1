"""Point clouds from messages, files and bags. It imports nothing else of perception."""
