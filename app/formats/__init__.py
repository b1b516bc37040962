"""Bytes in, readings out, and back."""
