# Links and objects that may touch, besides the pairs of the robot's SRDF.

string[] entry_names
# A symmetric matrix over entry_names.
AllowedCollisionEntry[] entry_values

# Whether a name may touch whatever the matrix has no entry for.
string[] default_entry_names
bool[] default_entry_values
