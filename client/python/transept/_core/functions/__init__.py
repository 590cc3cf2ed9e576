"""Python functions in query strings. They stay in this process, and the server sends them batches of rows."""
