"""The project itself: the manual, the demo, the installed files and the layout of the tests."""
