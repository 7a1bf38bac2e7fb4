"""The HTTP API, the job queue and the web page. Its routes are public; its Python is not."""
