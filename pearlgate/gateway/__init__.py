"""All that touches the world: sockets, clocks, files and the terminal."""
