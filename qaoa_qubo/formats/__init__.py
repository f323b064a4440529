"""Instance files in. Every reader gets its text from `text.Source`."""
