"""The blocks of which a page is made, and the templates that turn them into HTML."""
