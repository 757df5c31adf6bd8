"""The HTML pages that generate and study write."""
