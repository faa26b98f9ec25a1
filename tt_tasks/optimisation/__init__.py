"""The problems of the TTGO paper (Shetty et al.) and the tree search paper (Xue et al.)."""
