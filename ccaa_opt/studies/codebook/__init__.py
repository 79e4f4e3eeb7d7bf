"""Beam tables: one design for each of many look directions, and the coverage that they give."""

from ccaa_opt.studies.codebook.run import codebook
from ccaa_opt.studies.codebook.table import CODEBOOK_FILE, Codebook, load_codebook

__all__ = ["CODEBOOK_FILE", "Codebook", "codebook", "load_codebook"]
