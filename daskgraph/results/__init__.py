"""The result folder: claiming, writing and loading it."""
