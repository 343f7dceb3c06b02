"""The JSON Schema of a specification, under someone else's validator."""

import json
import tomllib
import unittest

import jsonschema
from common import FOLDER, PROJECT, SPECIFICATION, run


class Schema(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cls.schema = json.loads(run("schema"))

    def test_it_is_a_schema_that_describes_its_keys(self) -> None:
        jsonschema.Draft7Validator.check_schema(self.schema)

        layers = self.schema["definitions"]["Cell"]["properties"]["layers"]
        self.assertIn("ground up", layers["description"])

    def test_it_takes_every_shipped_specification(self) -> None:
        examples = list(PROJECT.glob("designs/*.toml"))
        self.assertTrue(examples)
        run("init", "starter.toml")

        files = [FOLDER / "starter.toml", *examples]
        for text in [SPECIFICATION, *(file.read_text() for file in files)]:
            jsonschema.validate(tomllib.loads(text), self.schema)

    def test_it_refuses_a_wrong_key_keyword_or_type(self) -> None:
        for right, wrong in [
            ("period_mm", "perod_mm"),
            ('"lhcp"', '"left"'),
            ("cells = [26, 24]", "cells = 26"),
        ]:
            specification = tomllib.loads(SPECIFICATION.replace(right, wrong))
            with self.assertRaises(jsonschema.ValidationError, msg=wrong):
                jsonschema.validate(specification, self.schema)
