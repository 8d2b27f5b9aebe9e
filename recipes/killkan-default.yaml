# The systems that `mixphone init` writes for `killkan`: a CTC network and a tandem system on one
# pretrained encoder, and the two combined. It needs the `neural` extra.
format: 2
note: >
  The vocabulary is open, so a third of the test words never occur in training. The corpus's
  lexicons give each word's language and phones, which `init` would guess.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, g2p: es, guest: true}  # the voice reads the `common` words
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
lm: {order: 3, vocabulary: text, common: {es: 20000}}
encoder: {name: openai/whisper-small, layers: [9, 12]}
systems:
  mono:     {step: mono, scored: false}
  tri:      {step: tree, from: mono, states: 1663, gaussians: 13304, scored: false}
  tandem:   {step: tandem, from: tri, share: ipa, states: 1663, gaussians: 13304, scored: false}
  ctc:      {step: ctc, epochs: 12}
  combined: {step: combine, from: tandem, with: ctc}
