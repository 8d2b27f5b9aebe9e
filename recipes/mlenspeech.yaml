# Conversational Malayalam with English, by the default GMM systems. The corpus is downloaded unless
# --root names a copy.
format: 2
note: >
  There is no lexicon, and a third of the test words never occur in training. Dev and test have one
  new speaker each. Spelling varies between utterances, so quote CER beside WER.
prepare: mlenspeech
languages:
  ml: {g2p: ml}
  en: {g2p: en-us, guest: true}
data: {train: train, dev: dev, test: test}
lm: {order: 3, common: {en: 20000}}
