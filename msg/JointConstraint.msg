# A joint that is not planned, such as a finger, is accepted only at its current position.
string joint_name
float64 position
float64 tolerance_above
float64 tolerance_below
