"""The papers' cases. `specs/` holds their problems, and `published/` what the papers print."""
