"""A network simulator for the multiple-access adder channel with feedback."""
