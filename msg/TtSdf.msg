# A signed distance field as a tensor train over the corners of cubic voxels.
# A node's lower bound is its corrected value if it has one, and else the train's value less `bound`.

# The robot's base frame, and the stamp of the stalest camera's latest cloud.
std_msgs/Header header
# The centre of the box.
geometry_msgs/Pose pose
# Metres.
float64 voxel_size
# Along x, y and z.
uint32[3] nodes
uint32[2] ranks
# The three cores one after another, each row-major as left rank x nodes x right rank.
float32[] cores

# Metres by which the train overstates a node at most, apart from the corrected ones.
float64 bound
# Row-major indices into the nodes.
uint32[] corrected_nodes
float32[] corrected_values

# The low-rank descriptor of the scene. It is no basis for collision checking.
float32[] descriptor
