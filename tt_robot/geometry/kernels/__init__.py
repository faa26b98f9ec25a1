"""The compiled inner loops of `tt_robot.geometry`."""
