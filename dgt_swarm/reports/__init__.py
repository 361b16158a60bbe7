"""What people see and keep: progress, run records and pictures."""
