"""The graph's paths in; `identities` names them, `live` and `final` publish them."""
