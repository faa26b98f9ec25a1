"""The work of `ttmotion memory` and `ttmotion sdf`. It may import `viewer` and `workers`."""
