"""Makes the manual pages and the shell completions, while Meson builds."""
