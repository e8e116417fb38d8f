"""Services with no science in them, open to every layer: threads, files, messages, units."""
