"""Files: the messages that are sent, the results, the resume state and traces."""
