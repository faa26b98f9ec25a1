"""`python -m ttsdf_perception.node` runs `ttsdf_perception.ros.node`."""

from ttsdf_perception.ros.node import main

if __name__ == "__main__":
    main()
