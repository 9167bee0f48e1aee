"""Tables as people save them, and the edge lists among them."""
