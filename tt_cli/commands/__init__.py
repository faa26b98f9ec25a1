"""One file for each verb, with its options. It may import `problems` and `viewer`."""
