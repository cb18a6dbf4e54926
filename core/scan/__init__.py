"""Scan statistics: where and when events are more frequent than chance allows."""
