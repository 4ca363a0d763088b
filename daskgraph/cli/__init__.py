"""The `daskgraph` command. A command imports its libraries only once it runs."""
