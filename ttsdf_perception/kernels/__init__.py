"""The compiled inner loops of perception."""
