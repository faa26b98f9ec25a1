"""The filter that turns a wanted velocity into a checked command. It imports no other folder."""
