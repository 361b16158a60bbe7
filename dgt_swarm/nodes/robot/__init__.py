"""The node that runs one robot's update, with its samples and its map."""
