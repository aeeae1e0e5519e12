"""`srlf evaluate`: campaigns and their scores."""
