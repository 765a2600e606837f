"""The milter as a process: start, stop, reload, privileges, logs and metrics."""
