"""End-to-end tests of the built program, through a real MTA and on the command line. One folder per topic."""
