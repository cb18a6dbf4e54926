"""Travel times and flows between places."""
