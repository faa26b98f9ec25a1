"""`python -m tt_ros.sim_arm` runs `tt_ros.simulation.arm`."""

from tt_ros.simulation.arm import main

if __name__ == "__main__":
    main()
