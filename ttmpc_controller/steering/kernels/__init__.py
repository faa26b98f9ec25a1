"""The compiled inner loops of `ttmpc_controller.steering`."""
