"""Files of named values (JSON, TOML, .npz, .mat, Octave's text) and of one matrix."""
