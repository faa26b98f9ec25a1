"""The simulated arm and depth camera. It may import `inputs` and below."""
