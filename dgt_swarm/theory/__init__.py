"""The paper in matrix form."""
