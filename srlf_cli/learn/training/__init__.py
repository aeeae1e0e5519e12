"""`srlf train`: runs, their settings and their folders."""
