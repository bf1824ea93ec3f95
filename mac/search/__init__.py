"""The search for table codes. Nothing trusts what it finds."""
