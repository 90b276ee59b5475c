"""The machine and its files: processors and memory, optional extras, safe writing, versioned documents."""
