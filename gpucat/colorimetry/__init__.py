"""Small float64 maths: whites, spaces, curves, adaptation methods. Nothing here sees an image."""
