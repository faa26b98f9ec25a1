"""The compiled inner loops of motion planning."""
