"""The controller against a clock, a measured arm and rival goals. It may import `controller`."""
