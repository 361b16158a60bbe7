"""Built-in costs, feature maps, users' own costs and the central solver."""
