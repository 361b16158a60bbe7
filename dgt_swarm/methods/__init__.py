"""Published methods, each written as a user would write one. Copy a file to start your own."""
