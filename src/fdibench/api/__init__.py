"""The functions behind the commands, one topic a file. `fdibench` itself exports them."""
