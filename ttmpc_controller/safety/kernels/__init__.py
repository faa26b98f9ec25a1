"""The compiled inner loops of `ttmpc_controller.safety`."""
