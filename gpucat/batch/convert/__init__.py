"""Converting many files: planning, the journal, the report, one file's task and the GPU's route."""
