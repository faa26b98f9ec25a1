"""Real-time stepping, monitoring and arbitration between goals. It may import `controller`."""
