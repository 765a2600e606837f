"""The second pass, through real MTAs."""
