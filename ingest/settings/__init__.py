"""TOML files to checked settings."""
