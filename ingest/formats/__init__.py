"""Bytes to tables of text: containers, encodings, CSV, sheets and Parquet."""
