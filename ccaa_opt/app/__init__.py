"""The local app: a web page that edits a spec, draws its pattern and runs the commands."""
