"""What is done to a picture. `deciding.correction_for` decides it, and every command asks there."""
