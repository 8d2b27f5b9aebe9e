# Lin et al., and Harju et al.'s MT, on `killkan`, where the same actors speak both languages.
format: 1
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the frozen split as it is, with the few lines that episodes repeat
lm: {arpa: lm.arpa}
features: {speech_only: false}  # the clips have few pauses, and dev prefers it
decode: {beam: 180, word_beam: 80, lattice_beam: 70, max_active: 800}  # narrow, to be quick
systems:
  mono: {step: mono, scored: false}

  # Spanish learns from its own words in `tri`, and borrows Kichwa's in the others.
  tri:             &tri {step: tree, from: mono, states: 1000, gaussians: 6000, iterations: 16}
  ipa:             {<<: *tri, share: ipa}
  ipa_global:      {<<: *tri, share: ipa, tree: global}
  semiauto:        {<<: *tri, share: kl}
  semiauto_global: {<<: *tri, share: kl, tree: global}
  ipa_twice:       {<<: *tri, share: ipa, passes: 2}  # two trees, as in the paper
  semiauto_twice:  {<<: *tri, share: kl, passes: 2}
  units:           {<<: *tri, share: kl, clusters: [ipa, 36], scored: false}  # a sweep on dev

  # Monophones with as many units, tied by symbol and by distance.
  sampr:     {step: cluster, from: mono, share: ipa}
  mt:        &mt {step: cluster, from: mono, clusters: ipa}
  mt_across: {<<: *mt, within_language: false}
