"""The members' TCP connections."""
