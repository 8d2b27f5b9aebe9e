"""The last, brief training of a recogniser, which adds the speech that was held out from it."""

from collections.abc import Collection
from dataclasses import replace

from mixphone.decode.combined import Combined
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.recogniser import Recogniser
from mixphone.gmm.em import Trainer
from mixphone.gmm.schedules import Pass
from mixphone.gmm.training_set import Speech
from mixphone.nn import CONSISTENCY, MIXING
from mixphone.training.gmm import retrained, transform_features

EPOCHS, REPLAY, RATE = 4, 2.0, 0.4  # of a network's warm start
PASSES = [Pass()] * 2  # of EM


def finished(
    recogniser: Recogniser, speech: Speech, new: Collection[str], threads: int = 1
) -> Recogniser:
    """Train its Gaussians and its CTC network further on `speech`, of which some is `new`."""
    if isinstance(recogniser, Ctc):
        from mixphone.training.networks import NetworkTrainer  # which imports torch

        network = NetworkTrainer(speech, threads=threads, label="finish")
        network.mixing, network.consistency = MIXING, CONSISTENCY
        return network.warm_ctc(recogniser, new, EPOCHS, REPLAY, RATE)
    gmm = recogniser.hmm if isinstance(recogniser, Combined) else recogniser
    if not isinstance(gmm, Gmm):
        return recogniser
    trainer = Trainer(speech, beam=gmm.beam(), threads=threads, label="finish")
    speakers = transform_features(gmm, trainer)
    gmm = retrained(gmm, trainer.run(gmm.acoustic, PASSES), speakers)
    if not isinstance(recogniser, Combined):
        return gmm
    # With no encoder, the network reads the transformed features that the trainer now has.
    ctc = finished(recogniser.ctc, speech if gmm.encoder else trainer.speech, new, threads)
    assert isinstance(ctc, Ctc)
    return replace(recogniser, hmm=gmm, ctc=ctc)
