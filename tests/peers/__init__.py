"""Independent S/MIME implementations behind one interface (peer.Peer)."""
