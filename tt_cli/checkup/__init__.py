"""The checks of `ttmotion doctor`. Those of the installation import none of the libraries."""
