"""Drivers for the protocol's nodes: ZeroMQ sockets and processes, or a virtual clock."""
