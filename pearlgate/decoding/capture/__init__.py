"""Packet captures: from a pcap or pcapng file to the messages in it."""
