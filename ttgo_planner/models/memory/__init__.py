"""Memory of motion (Brudermüller et al.): paths predicted from a task and a scene's descriptor."""
