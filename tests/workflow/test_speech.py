from mixphone.workflow.context import sample


def test_a_sample_stops_at_each_languages_limit_and_holds_every_smaller_one():
    languages = {f"{code}{n}": code for code in ("it", "es", "fr") for n in range(40)}
    sizes = dict.fromkeys(languages, 0.5)
    small, large = (sample(languages, sizes, {"it": limit, "es": 0}) for limit in (2, 5))
    assert small < large
    assert sorted(map(languages.get, large)) == ["fr"] * 40 + ["it"] * 10
