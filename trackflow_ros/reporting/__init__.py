"""Tracks in; what people look at out.

`markers/` draws for RViz. `recorder` watches a run and fills a `capture/`, from which `overview`,
`video` and the HTML `report/` are made. Read `recorder` first.
"""
