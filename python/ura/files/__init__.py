"""Text, array, scheme and message files."""
