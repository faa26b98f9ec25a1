# Of the finger joint, in metres: half the opening.
float64 position
# Newtons.
float64 max_effort
