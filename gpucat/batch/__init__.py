"""Work on many files: planning, running, journalling and comparing."""
