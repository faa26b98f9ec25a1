"""The compiled inner loops of `ttsdf_perception.field`."""
