"""`python -m ttmpc_controller.node` runs `ttmpc_controller.ros.node`."""

from ttmpc_controller.ros.node import main

if __name__ == "__main__":
    main()
