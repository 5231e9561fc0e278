"""The windows. A feed carries messages from the scheduler's thread to its widget."""
