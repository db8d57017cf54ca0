"""From a file as someone saved it to a table, and which of its columns is which."""
