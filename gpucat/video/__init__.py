"""Video through a pipe, as `gpucat stream` takes it."""
