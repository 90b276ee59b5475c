"""Text files of measurements: spectra, tables of colours and CGATS."""
