"""The TT-SDF paper (Brudermüller et al.): optimal flights among random obstacles."""
