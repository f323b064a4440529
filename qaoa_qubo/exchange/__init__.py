"""Other libraries' objects in and out, and files out."""
