"""Finding messages by their type and terms, alike over FIX and MEO, for the kit and for scenarios."""
