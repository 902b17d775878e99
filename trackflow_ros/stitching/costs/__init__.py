"""Fragments and estimates in, the circulation's costs out. Each cost is a negative log-odds.

Read `links` first. `evidence` prices keeping a fragment, `presence` ending with it, and `gateways`
beginning with it. `visibility` remembers what the scanners saw, `flow/` the usual ways, and
`fitted` the coefficients that training/links.py fits.
"""
