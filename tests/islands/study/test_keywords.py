from islands.study.keywords import CompareKeywords, RunKeywords
from islands.study.settings import CompareSettings, Settings


def test_every_setting_is_a_typed_keyword():
    assert set(RunKeywords.__annotations__) == set(Settings.model_fields)
    assert set(CompareKeywords.__annotations__) == set(CompareSettings.model_fields)
