# A straight move of the tip, without turning. All zero means none.

# In a fixed frame, or in a link as it stands at the stop.
geometry_msgs/Vector3Stamped direction
float64 desired_distance
