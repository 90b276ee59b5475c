"""Coverage-guided fuzzing of the parsers that gpucat has of its own: `make fuzz`."""
