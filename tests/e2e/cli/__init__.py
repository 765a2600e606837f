"""The commands: their options, input, output and exit statuses."""
