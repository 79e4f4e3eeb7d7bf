"""A MkDocs hook: the site holds the JSON Schema of a spec, as `spec.schema.json`."""

import json

from mkdocs.structure.files import File

from ccaa_opt.io.spec_schema import spec_schema


def on_files(files, config):
    files.append(File.generated(config, "spec.schema.json", content=json.dumps(spec_schema())))
    return files
