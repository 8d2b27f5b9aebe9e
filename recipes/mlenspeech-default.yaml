# The systems that `mixphone init` writes for `mlenspeech`: a CTC network and a tandem system on one
# pretrained encoder, and the two combined. It needs the `neural` extra.
format: 2
note: >
  There is no lexicon, and a third of the test words never occur in training. Dev and test have one
  new speaker each. Spelling varies between utterances, so quote CER beside WER.
prepare: mlenspeech
languages:
  ml: {g2p: ml}
  en: {g2p: en-us, guest: true}
spelling: {inside: "'", scripts: {ml: Malayalam, en: Latin}}
data: {train: train, dev: dev, test: test}
lm: {order: 3, common: {en: 20000}}
encoder: {name: openai/whisper-small, layers: [9, 12]}
systems:
  mono:     {step: mono, scored: false}
  tri:      {step: tree, from: mono, states: 1645, gaussians: 13160, scored: false}
  tandem:   {step: tandem, from: tri, share: ipa, states: 1645, gaussians: 13160, scored: false}
  ctc:      {step: ctc, epochs: 12}
  combined: {step: combine, from: tandem, with: ctc}
