"""Working with Postfix, Sendmail and OpenDKIM."""
