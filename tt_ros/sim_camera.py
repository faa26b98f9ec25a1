"""`python -m tt_ros.sim_camera` runs `tt_ros.simulation.camera`."""

from tt_ros.simulation.camera import main

if __name__ == "__main__":
    main()
