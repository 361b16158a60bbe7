"""Carries the words of a method that says and steps: as they come, or in lock-step rounds."""
