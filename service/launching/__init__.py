"""Starting the service: `rankspan serve`, its embedded store and its listening socket."""
