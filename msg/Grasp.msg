# A world object becomes attached to a link, where it stands. An empty id means none.

string id
string link_name
string[] touch_links
# Its mass in kilograms; 0 keeps any mass that is already known.
float64 weight
