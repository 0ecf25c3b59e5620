"""Results as people keep them: tables in CSV, TSV and .xlsx files, and the experiment file.

A file becomes a `Grid` of cells, and a grid becomes `Runs`, which are told to a campaign.
"""
