"""Partners over the years: approval, renewal, sticky encryption and expiry."""
