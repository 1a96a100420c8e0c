"""Prints the configuration's JSON schema, which editors use to complete and check it."""

import json

from topomet.config.root import Config

if __name__ == "__main__":
    print(json.dumps(Config.model_json_schema(), indent=1))
