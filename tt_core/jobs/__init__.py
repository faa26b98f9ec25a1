"""Long work on executors, with progress and checkpoints. It may import `support`."""
