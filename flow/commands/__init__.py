"""The command line: each module turns options into a call, and its result into text or JSON."""
