"""Drafts an experiment file from the sheets that a person already has.

A `Survey` of their cells comes first. Each column then gets a role, and the draft says why.
"""
