"""The built-in algorithms. Each has a `State`, a compiled `ask` and `tell`, and a `start`."""
