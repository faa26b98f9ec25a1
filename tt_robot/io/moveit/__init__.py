"""MoveIt's scenes and requests, as YAML or as messages. Of `io`, it may import `parsing`."""
