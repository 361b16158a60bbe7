"""Many simulations of one scenario, and the table and pictures that compare them."""
