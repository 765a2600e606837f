"""The demo that `./run demo` shows: two private Postfix sites exchange protected mail."""
