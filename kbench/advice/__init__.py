"""What a matrix is like, which methods suit it, and a config to start from."""
