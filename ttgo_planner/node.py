"""`python -m ttgo_planner.node` runs `ttgo_planner.ros.node`."""

from ttgo_planner.ros.node import main

if __name__ == "__main__":
    main()
