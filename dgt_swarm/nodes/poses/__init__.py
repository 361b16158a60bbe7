"""Where robots are, from whatever they publish."""
