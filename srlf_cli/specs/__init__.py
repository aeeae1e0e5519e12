"""Every number about an airframe or a position source. Imports nothing else of srlf."""
