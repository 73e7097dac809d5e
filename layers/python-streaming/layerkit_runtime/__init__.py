"""A Lambda runtime loop for Python that can stream. It uses only the standard library."""
