"""Who hears whom: graphs, weights, radio faults and motion."""
