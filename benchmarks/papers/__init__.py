"""The experiments of the papers, with their figures beside ours."""
