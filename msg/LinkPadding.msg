string link_name
# Metres that the link, and what is attached to it, keeps from world objects.
float64 padding
