"""The one path into the engine, and the members' sessions that hear what comes out."""
