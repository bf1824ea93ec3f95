"""Runs a node of the protocol on ZeroMQ sockets.

The channel binds a ROUTER socket, and each encoder connects a DEALER socket to it. If keys are
given, both use CURVE to authenticate and encrypt. A `Driver` passes frames and the time between a
socket and its node, inside an asyncio loop.
"""
