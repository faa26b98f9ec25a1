"""Occupied voxels from clouds. It may import `clouds`."""
