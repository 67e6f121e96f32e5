"""Files of named values (JSON, TOML, .npz, .mat, Octave), of one matrix, and of long tables."""
