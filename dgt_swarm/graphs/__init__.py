"""Who is linked to whom, with what weight."""
