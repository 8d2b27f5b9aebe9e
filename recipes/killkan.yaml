# A Kichwa radio drama with Spanish words. The corpus is downloaded unless --root names a copy.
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
systems:
  mono: {step: mono}
  tri:  &tri {step: tree, from: mono, states: 1500, gaussians: 15000}

  # The phone sharing of Harju et al. and Lin et al. `tri_two_pass` is the control for growing
  # the tree twice.
  global:          {<<: *tri, tree: global}
  ipa:             {<<: *tri, share: ipa}
  semiauto_global: {<<: *tri, share: kl, tree: global, passes: 2}
  tri_two_pass:    {<<: *tri, passes: 2}

  # Yeh and Lee's methods. Their control, `bonus`, only tunes one weight for Spanish words.
  merged:    {step: merge, from: tri, level: state, share: [0.8, 1]}
  recovered: {step: recover, from: merged}
  full:      {step: boost, from: recovered, alpha: [0, 0.25, 0.5]}  # more harms Kichwa on dev
  bonus:     {step: balance, from: tri, per: word, weight: dev}

  lda: {<<: *tri, step: lda, from: ipa}
  sat: {<<: *tri, step: sat, from: lda}
