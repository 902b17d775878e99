"""The replay node: plays a bag into the chain, and keeps what comes out."""
