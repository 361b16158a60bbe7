"""Readers for text, tables and YAML, as people really save them."""
