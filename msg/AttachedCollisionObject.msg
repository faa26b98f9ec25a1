# An object that moves with a link. It replaces a world object with the same id.

string link_name
# Posed in link_name, unless its header names another frame. Without shapes, it is the scene's
# object with that id.
CollisionObject object
# Links and other attached objects that it may touch. Any other name only gets a warning.
string[] touch_links
# Its mass in kilograms; 0 keeps any mass that is already known.
float64 weight
