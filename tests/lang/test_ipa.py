import hashlib

from mixphone.lang.lexicon import phonetics


def test_panphon_and_its_fork_give_the_features_that_results_were_measured_with():
    table = [(segment, phonetics.features(segment)) for segment in phonetics._table()]
    assert (
        hashlib.sha256(ascii([table, phonetics.weights()]).encode()).hexdigest()[:16]
        == "4f784af2d501ab27"
    )
