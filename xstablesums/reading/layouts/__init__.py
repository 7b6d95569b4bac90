"""Packed, ragged and truncated data, turned into one plain dataset or refused."""
