# What a gripper has changed in the scene. Nodes lay it over their other sources.

# Of several messages, the one with the highest revision counts.
uint64 revision
# The objects that are held, and those that were put down, where they now stand.
PlanningScene scene
# The ids of objects that left the gripper at an unknown place.
string[] lost
# What the other sources said of all these objects at the time. Once a source says something else of
# an object, that source counts again.
PlanningScene replaced
