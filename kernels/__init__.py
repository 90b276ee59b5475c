"""The per-pixel maths as C++ headers, and the CPU extensions that are built from them."""
