"""An earlier path that released examples import. Kernels lie in the folder of their callers."""
