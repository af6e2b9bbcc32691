"""From a request to a checked plan, for the API and the command line alike."""
