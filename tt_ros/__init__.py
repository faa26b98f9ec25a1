"""What the nodes share. Only this package and the other packages' `ros` folders import ROS."""
