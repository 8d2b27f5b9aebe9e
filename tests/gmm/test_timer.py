import numpy as np

from mixphone.gmm.adaptation import Splicing
from mixphone.gmm.alignment import align
from mixphone.gmm.em import Trainer
from mixphone.gmm.timer import train_timer
from mixphone.gmm.trees import monophone_tree
from toys import make_lexicon, random_model, speak

LEXICON = make_lexicon({"pa": ["p a"], "tap": ["t a p"], "at": ["a t"], "ka": ["k a"]})


def test_the_timer_mends_its_sources_boundaries_from_clearer_features():
    rng = np.random.default_rng(0)
    source = random_model(rng, monophone_tree(6), dimensions=6, most=1, spread=0.5)
    speech, states = speak(rng, source, LEXICON, rng.integers(1, 4, (80, 3)).tolist())
    clear = np.eye(18, dtype="f4")[states] + rng.normal(0, 0.1, (len(states), 18)).astype("f4")
    clear = type(speech.features)(clear, speech.features.spans)
    trainer = Trainer(speech)
    timer, projection = train_timer(trainer, source, clear, Splicing(18, 0))
    assert trainer.speech is speech and not trainer.reports

    def wrong(model, features):
        return (
            align(model, features, speech.hmms(model.tree)).contexts()[:, 1] != states // 3
        ).sum()

    assert wrong(timer, clear.mapped(projection)) < wrong(source, speech.features) / 2
    assert timer.tree.root[5].tolist() in timer.tree.root[2:5].tolist()  # no sentence has a k
