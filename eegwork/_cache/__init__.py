"""The cache of work that learns nothing. It lies below the containers, whose samples it holds."""
