# The papers' chain on `killkan`: monophones, clustering, the global tree, merging, recovery, boost.
format: 2
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the split is fixed, and a few lines recur in several episodes
lm: {arpa: lm.arpa}
features: {speech_only: false}  # the clips have few pauses; chosen on dev
decode: {beam: 180, word_beam: 80, lattice_beam: 70, max_active: 800}  # narrow, for speed
systems:
  mono: {step: mono, scored: false}
  # The control has the chain's size and passes of EM, but each language keeps its own phones.
  control: &tri {step: tree, from: mono, states: 1000, gaussians: 6000, iterations: 22}

  semiauto_global: {<<: *tri, iterations: 16, share: kl, tree: global}
  merged:    {step: merge, from: semiauto_global, level: [state, gaussian]}
  recovered: {step: recover, from: merged}
  full:      {step: boost, from: recovered, alpha: [0, 0.25, 0.5, 1]}
