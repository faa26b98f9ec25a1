"""The stages that find motions, and their refinement. It may import `ik` and below."""
