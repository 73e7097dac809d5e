"""A Lambda runtime loop for Python that can stream. It uses only the standard library.

layerkit's local Lambda runs on it, and `layerkit add python-streaming` copies it into that layer.
"""
