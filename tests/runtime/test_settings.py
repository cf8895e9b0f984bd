import re
from dataclasses import fields
from pathlib import Path

import pytest

from entirematch.runtime.settings import Settings, SettingsError, misspellings, variable


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("max_body_bytes", "1000", 1000),
        ("max_body_bytes", "1.5 gb", 1_500_000_000),
        ("max_body_bytes", "2MiB", 2_097_152),
        ("retention_seconds", "0.5", 0.5),
        ("api_keys", " one, two ,", ("one", "two")),
        ("cors_origins", "https://A.org/,http://b.org:81", ("https://a.org", "http://b.org:81")),
        ("owners", "firm=a/b==, firm = c,x.y=d", (("firm", "a/b=="), ("firm", "c"), ("x.y", "d"))),
        ("proxy_guards", "False", False),
        ("tables_url", "file:///mnt/our%20tables", "/mnt/our tables"),
        ("tables_url", "/mnt/100%20#1", "/mnt/100%20#1"),
        ("port", "", 8000),
    ],
)
def test_values_are_read(name, text, value):
    assert getattr(Settings.from_env({variable(name): text}), name) == value


def test_every_fault_is_named_and_no_secret_repeated():
    bad = {
        "max_rows": "0",
        "max_body_bytes": "big",
        "retention_seconds": "nan",
        "frame_ancestors": "https://a.org; script-src *",
        "allowed_hosts": "http://a.org",
        "api_keys": "open sesame",
        "owners": "sesame",
        "proxy_guards": "maybe",
        "tables_url": "s3://id:sesame@bucket?colour=red",
        "redis_url": "redis://:sesame/@host",
    }
    with pytest.raises(SettingsError) as refusal:
        Settings.from_env({variable(name): text for name, text in bad.items()})
    assert set(re.findall(r"^\w+", str(refusal.value), re.M)) == set(map(variable, bad))
    assert "sesame" not in str(refusal.value)


def test_a_list_of_no_keys_does_not_open_the_service():
    with pytest.raises(SettingsError):
        Settings.from_env({"ENTIREMATCH_API_KEYS": ","})


@pytest.mark.parametrize(
    "text", [",", "firm=", "a=key,b=key", "local=key", "a:b=key", "c2VzYW1l=="]
)
def test_owners_that_would_not_mean_what_they_say_are_refused(text):
    with pytest.raises(SettingsError, match="ENTIREMATCH_OWNERS"):
        Settings.from_env({"ENTIREMATCH_OWNERS": text})


def test_a_misspelt_variable_is_pointed_out():
    environ = {"ENTIREMATCH_MAX_ROW": "1", "ENTIREMATCH_URL": "x", "ENTIREMATCH_PORT": "1"}
    (sentence,) = misspellings(environ)
    assert "Did you mean ENTIREMATCH_MAX_ROWS?" in sentence


def test_the_manual_lists_exactly_the_settings():
    manual = (Path(__file__).parents[2] / "docs/reference/settings.md").read_text()
    listed = set(re.findall(r"^\| `(ENTIREMATCH_\w+)`", manual, re.M))
    assert listed == {variable(setting.name) for setting in fields(Settings)}
