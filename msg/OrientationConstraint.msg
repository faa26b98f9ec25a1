# A link is turned like `orientation`. A tolerance of pi frees an axis.

# The tolerances bound the intrinsic XYZ Euler angles from `orientation` to the link,
uint8 XYZ_EULER_ANGLES=0
# or the rotation vector's components along the axes of the header's frame.
uint8 ROTATION_VECTOR=1

std_msgs/Header header
geometry_msgs/Quaternion orientation
string link_name
float64 absolute_x_axis_tolerance
float64 absolute_y_axis_tolerance
float64 absolute_z_axis_tolerance
uint8 parameterization
