"""The search for table codes. It needs the `search` extra, and nothing trusts what it finds."""
