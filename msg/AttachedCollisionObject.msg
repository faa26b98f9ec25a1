# An object that moves with a link. It replaces a world object with the same id.

string link_name
# Posed in link_name, unless its header names another link that is fixed to that one.
CollisionObject object
# Links that it may touch.
string[] touch_links
