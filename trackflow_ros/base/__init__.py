"""Records, settings and errors that every layer shares. Imports no other part of Trackflow."""
