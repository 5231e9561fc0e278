"""Ready-wired flowgraphs, for programs that read their messages as they come."""
