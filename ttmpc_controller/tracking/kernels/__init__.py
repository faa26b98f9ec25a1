"""The compiled inner loops of `ttmpc_controller.tracking`."""
