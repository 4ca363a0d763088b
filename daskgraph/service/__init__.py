"""Jobs that carry on in a cluster after their sender has left."""
