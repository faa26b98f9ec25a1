"""YAML and XML, with errors that name the field. It imports no other folder of `io`."""
