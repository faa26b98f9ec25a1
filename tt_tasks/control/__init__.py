"""The tasks of the TT-PoE-MPPI paper (Razmjoo et al.)."""
